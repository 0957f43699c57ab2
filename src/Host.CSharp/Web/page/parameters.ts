/** The parameters that are written as plain numbers, and their sliders. A slider rewrites the text, which stays the whole model. */

import { yamlLanguage } from "@codemirror/lang-yaml";
import type { SyntaxNode } from "@lezer/common";
import { element, fill, newId, type Child } from "./dom";

export interface Parameter {
  name: string;
  /** NaN for a formula or a list. */
  value: number;
  from: number;
  to: number;
  /** The comment at the end of its line. */
  about: string;
}

/** A longer text would take too long to parse at every move. */
const longest = 300_000;
const mostSliders = 60;

export const parametersIn = (text: string): Parameter[] => entriesIn(text, ["parameters"]);
export const plansIn = (text: string): string[] => entriesIn(text, ["plans"]).map(({ name }) => name);

const keyOf = (text: string, pair: SyntaxNode) =>
  text.slice(pair.from, pair.getChild("Key")?.to ?? pair.from).replace(/^(["'])(.*)\1$/, "$2");

function pairsAt(text: string, path: string[]): SyntaxNode[] {
  if (text.length > longest) return [];
  const pairsIn = (node?: SyntaxNode | null) =>
    (node?.getChild("BlockMapping") ?? node?.getChild("FlowMapping"))?.getChildren("Pair") ?? [];
  const top = pairsIn(yamlLanguage.parser.parse(text).topNode.getChild("Document"));
  return path.reduce((pairs, field) => pairsIn(pairs.find((pair) => keyOf(text, pair) === field)), top);
}

export function entriesIn(text: string, path: string[]): Parameter[] {
  return pairsAt(text, path).map((pair) => {
    const literal = pair.getChild(":")?.nextSibling;
    const from = literal?.from ?? pair.to;
    const written = text.slice(from, literal?.to ?? from).trimEnd();
    const value = /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(written) ? Number(written) : NaN;
    const to = from + written.length;
    return { name: keyOf(text, pair), value, from, to, about: /^ +# *(.*)/.exec(text.slice(to, to + 200))?.[1] ?? "" };
  });
}

/** The text without one of its outermost fields. */
export function without(text: string, field: string): string {
  const pair = pairsAt(text, []).find((each) => keyOf(text, each) === field);
  return pair ? text.slice(0, pair.from) + text.slice(pair.to).replace(/^ *\n/, "") : text;
}

/** From 0 to a round number at least twice as large, but to 1 for what may be a share. Any other value can be typed. */
export function scaleOf(value: number): { min: number; max: number; step: number } {
  const size = Math.abs(value);
  const isShare = size === 0 || (size >= 0.1 && size < 1);
  const power = Math.floor(Math.log10(2 * size));
  const [digit, exponent] = isShare ? [1, 0] : [Math.ceil((2 * size) / 10 ** power - 1e-9), power];
  const max = Number(`${String(digit)}e${String(exponent)}`);
  return { min: value < 0 ? -max : 0, max, step: Number(`1e${String(exponent - 2)}`) };
}

export class Sliders {
  private readonly shown = new Map<string, (value: number) => void>();

  constructor(
    private readonly parent: HTMLElement,
    private readonly onSlide: (name: string, value: number) => void,
    /** For a model with no sliders, a way to some. */
    private readonly offerFor: (text: string) => Child,
  ) {}

  /** Follows the text. The sliders keep their scales, unless the model is another one. */
  show(text: string, isAnother = false): void {
    const parameters = parametersIn(text)
      .filter(({ value }) => Number.isFinite(value))
      .slice(0, mostSliders);
    if (isAnother || parameters.length === 0 || parameters.map(({ name }) => name).join() !== [...this.shown.keys()].join()) {
      this.shown.clear();
      const none = element(
        "p",
        { className: "aside" },
        "Each number that the model names under ",
        element("code", {}, "parameters"),
        " gets a slider here.",
      );
      fill(this.parent, ...(parameters.length > 0 ? parameters.map((each) => this.rowOf(each)) : [none, this.offerFor(text)]));
    }
    for (const { name, value } of parameters) this.shown.get(name)?.(value);
  }

  private rowOf({ name, value, about }: Parameter): HTMLElement {
    const slider = element("input", { type: "range", id: newId() });
    const box = element("input", { type: "number", step: "any", ariaLabel: `Value of ${name}` });
    const rescale = (around: number) => Object.assign(slider, scaleOf(around));
    rescale(value);
    for (const input of [slider, box]) {
      input.oninput = () => {
        if (Number.isFinite(input.valueAsNumber)) this.onSlide(name, input.valueAsNumber);
      };
    }
    let present = value;
    // A box that was left empty would hide the value that the answer is for.
    box.onblur = () => (box.valueAsNumber = present);
    this.shown.set(name, (now) => {
      present = now;
      if (now > Number(slider.max) || now < Number(slider.min)) rescale(now);
      slider.valueAsNumber = now;
      slider.ariaValueText = String(now);
      if (box.valueAsNumber !== now) box.valueAsNumber = now;
    });
    return element(
      "div",
      { className: "slider" },
      element("label", { htmlFor: slider.id }, name),
      slider,
      box,
      about !== "" && element("small", {}, about),
    );
  }
}
