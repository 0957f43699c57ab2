import { autocompletion, closeBrackets } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { yaml } from "@codemirror/lang-yaml";
import { bracketMatching, HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { lintGutter, lintKeymap, setDiagnostics, type Diagnostic } from "@codemirror/lint";
import { EditorState } from "@codemirror/state";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { complete } from "./completion";
import { parametersIn } from "./parameters";
import type { Problem } from "./protocol";

const colours = HighlightStyle.define([
  { tag: tags.comment, color: "var(--muted)", fontStyle: "italic" },
  { tag: tags.propertyName, color: "var(--accent)", fontWeight: "600" },
  { tag: tags.string, color: "var(--alert)" },
]);

const theme = EditorView.theme({
  "&": { height: "100%", background: "var(--card)" },
  "&.cm-focused": { outline: "2px solid var(--accent)", outlineOffset: "-2px" },
  ".cm-scroller": { fontFamily: "var(--code)", lineHeight: "1.55" },
  ".cm-gutters": { background: "var(--paper)", color: "var(--muted)", border: "none" },
  ".cm-gutter-lint": { width: "1.2em" },
  ".cm-tooltip": { maxWidth: "min(26rem, 90vw)", fontFamily: "var(--text)" },
});

/** The model's text. Tab leaves the editor, as it does any field. */
export class Editor {
  private readonly view: EditorView;
  private readonly extensions;

  constructor(host: HTMLElement, onChange: (text: string, isSlid: boolean) => void) {
    const names = (state: EditorState) => parametersIn(state.doc.toString()).map(({ name }) => name);
    this.extensions = [
      lintGutter(),
      lineNumbers(),
      history(),
      yaml(),
      syntaxHighlighting(colours),
      bracketMatching(),
      closeBrackets(),
      autocompletion({ override: [(context) => complete(context, names(context.state))], icons: false }),
      keymap.of([...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      theme,
      EditorView.contentAttributes.of({ "aria-label": "The model", tabindex: "0" }),
      EditorView.updateListener.of(({ docChanged, state, transactions }) => {
        if (docChanged)
          onChange(
            state.doc.toString(),
            transactions.some((each) => each.isUserEvent("input.type.slider")),
          );
      }),
    ];
    // In a shadow root CodeMirror adopts its style sheet, and so needs no inline style, which the page's policy forbids.
    const root = host.attachShadow({ mode: "open" });
    this.view = new EditorView({ parent: root, root });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  open(text: string): void {
    this.view.setState(EditorState.create({ doc: text, extensions: this.extensions }));
  }

  append(lines: string): void {
    const from = this.view.state.doc.length;
    this.view.dispatch({ changes: { from, insert: (this.text.endsWith("\n") ? "" : "\n") + lines } });
  }

  setParameter(name: string, value: number): void {
    const found = parametersIn(this.text).find((each) => each.name === name);
    if (found)
      this.view.dispatch({ changes: { from: found.from, to: found.to, insert: String(value) }, userEvent: "input.type.slider" });
  }

  /** The line of a problem, if it is in the file of this name. */
  lineOf({ place }: Problem, name: string): number | undefined {
    const line = Number(place.startsWith(name) && /^, line (\d+)/.exec(place.slice(name.length))?.[1]);
    return line >= 1 ? Math.min(line, this.view.state.doc.lines) : undefined;
  }

  mark(problems: Problem[], name: string): void {
    const diagnostics = problems.flatMap((problem): Diagnostic[] => {
      const number = this.lineOf(problem, name);
      if (number === undefined) return [];
      const { from, to, text } = this.view.state.doc.line(number);
      return [{ from: from + text.search(/\S|$/), to, severity: "error", message: `${problem.cause} ${problem.remedy}` }];
    });
    this.view.dispatch(setDiagnostics(this.view.state, diagnostics));
  }

  goTo(line: number): void {
    const { doc } = this.view.state;
    this.view.focus();
    this.view.dispatch({ selection: { anchor: doc.line(Math.min(line, doc.lines)).to }, scrollIntoView: true });
  }
}
