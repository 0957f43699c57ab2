/** The parameters that are written as plain numbers, and their sliders. A slider rewrites the text, which stays the whole model. */

import { yamlLanguage } from "@codemirror/lang-yaml";
import type { SyntaxNode } from "@lezer/common";
import { element, fill, newId } from "./dom";

export interface Parameter {
  name: string;
  /** NaN for a formula or a list. */
  value: number;
  from: number;
  to: number;
}

/** A longer text would take too long to parse at every move. */
const longest = 300_000;
const mostSliders = 60;

export const parametersIn = (text: string): Parameter[] => entriesIn(text, "parameters");
export const plansIn = (text: string): string[] => entriesIn(text, "plans").map(({ name }) => name);

function entriesIn(text: string, field: string): Parameter[] {
  if (text.length > longest) return [];
  const read = (node: SyntaxNode | null) => (node ? text.slice(node.from, node.to) : "");
  const keyOf = (pair: SyntaxNode) => read(pair.getChild("Key")).replace(/^(["'])(.*)\1$/, "$2");
  const pairsIn = (node?: SyntaxNode | null) =>
    (node?.getChild("BlockMapping") ?? node?.getChild("FlowMapping"))?.getChildren("Pair") ?? [];
  const section = pairsIn(yamlLanguage.parser.parse(text).topNode.getChild("Document")).find((pair) => keyOf(pair) === field);
  return pairsIn(section).map((pair) => {
    const literal = pair.getChild(":")?.nextSibling ?? null;
    const written = read(literal).trimEnd();
    const value = /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(written) ? Number(written) : NaN;
    const from = literal?.from ?? pair.to;
    return { name: keyOf(pair), value, from, to: from + written.length };
  });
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
  ) {}

  /** Follows the text. The sliders keep their scales, unless the model is another one. */
  show(text: string, isAnother = false): void {
    const parameters = parametersIn(text)
      .filter(({ value }) => Number.isFinite(value))
      .slice(0, mostSliders);
    if (isAnother || parameters.map(({ name }) => name).join() !== [...this.shown.keys()].join()) {
      this.shown.clear();
      const none = element(
        "p",
        { className: "aside" },
        "Each number that the model names under ",
        element("code", {}, "parameters"),
        " gets a slider here.",
      );
      fill(this.parent, ...parameters.map((parameter) => this.rowOf(parameter)), parameters.length === 0 && none);
    }
    for (const { name, value } of parameters) this.shown.get(name)?.(value);
  }

  private rowOf({ name, value }: Parameter): HTMLElement {
    const slider = element("input", { type: "range", id: newId() });
    const box = element("input", { type: "number", step: "any", ariaLabel: `Value of ${name}` });
    const rescale = (around: number) => Object.assign(slider, scaleOf(around));
    rescale(value);
    for (const input of [slider, box]) {
      input.oninput = () => {
        if (Number.isFinite(input.valueAsNumber)) this.onSlide(name, input.valueAsNumber);
      };
    }
    this.shown.set(name, (now) => {
      if (now > Number(slider.max) || now < Number(slider.min)) rescale(now);
      slider.valueAsNumber = now;
      slider.ariaValueText = String(now);
      if (box.valueAsNumber !== now) box.valueAsNumber = now;
    });
    return element("div", { className: "slider" }, element("label", { htmlFor: slider.id }, name), slider, box);
  }
}
