/** The command's sentences name flags and other commands. On the page these lead to their fields and questions. */

import { element, type Child } from "./dom";

/** What stands for a flag, a flag with the word after it, or a term in backquotes, if the page has a place for it. */
export type Linker = (term: string) => Child;

/** A user's name in quotes, which stays as it is; a term in backquotes; or a flag, with the word after it. */
const marked = /((?<!\w)'[^']*'(?!\w)|`[^`]+`|(?<![\w-])--[a-z]+(?:-[a-z]+)*(?: [a-z]+\b)?)/;

export function prose(text: string, linker: Linker = () => undefined): Child[] {
  const shown = (term: string) => linker(term) ?? element("code", {}, term);
  return text.split(marked).flatMap((words, index) => {
    if (index % 2 === 0 || words.startsWith("'")) return words;
    if (words.startsWith("`")) return shown(words.slice(1, -1));
    const [flag = "", next] = words.split(" ");
    return next === undefined ? shown(flag) : (linker(words) ?? [shown(flag), ` ${next}`]);
  });
}

/** Unlike a button, it wraps with its sentence. */
export function link(label: string, follow: () => void): HTMLElement {
  const onclick = (event: Event) => {
    event.preventDefault();
    follow();
  };
  return element("a", { href: "#", onclick }, label);
}
