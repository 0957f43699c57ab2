/** The page is built from elements and text nodes, never from markup, so that users' names stay text. */

export type Child = Node | string | null | undefined | false;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], "innerHTML" | "outerHTML">> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  fill(made, ...children);
  return made;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child) => child !== null && child !== undefined && child !== false));
}

export function button(label: string, onclick: () => unknown, className = ""): HTMLButtonElement {
  return element("button", { type: "button", className, onclick }, label);
}

/** An element of index.html. */
export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`index.html has no ${id}.`);
  return found;
}

export const part = (id: string): HTMLElement => byId(id, HTMLElement);

let ids = 0;
export const newId = (): string => `part-${String(++ids)}`;

export function save(name: string, type: string, content: BlobPart): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => {
    URL.revokeObjectURL(href);
  }, 60_000);
}

/** A message above the page, which stays until it is dismissed or replaced. */
export function notify(...message: Child[]): void {
  const notice = part("notice");
  const dismiss = () => {
    fill(notice);
  };
  fill(notice, element("div", {}, element("p", {}, ...message), button("Dismiss", dismiss)));
}

export const sleep = (milliseconds: number): Promise<unknown> => new Promise((resolve) => setTimeout(resolve, milliseconds));

export const isPhone = (): boolean => matchMedia("(max-width: 34rem)").matches;

/** A button that copies a text, and says whether the browser let it. */
export function copier(text: () => string, className = ""): HTMLButtonElement {
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text());
      fill(made, "Copied");
    } catch {
      fill(made, "Not allowed: copy it by hand");
    }
    await sleep(3000);
    fill(made, "Copy");
  };
  const made = Object.assign(button("Copy", copy, className), { ariaLive: "polite" });
  return made;
}
