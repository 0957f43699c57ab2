/** The examples by the question that they answer, under the user's own models. */

import type { Catalogue, Example } from "./catalogue";
import { button, byId, element, fill, part } from "./dom";
import { prose } from "./prose";
import { forget, newWork, ownWorks, type Work } from "./work";

export function workOf({ name, text, question, fields }: Example): Work {
  return newWork(`${name}.yaml`, text, { question, fields: { [question]: { ...fields } }, changed: 0 });
}

export async function showGallery(catalogue: Catalogue, present: Work, open: (work: Work) => void): Promise<void> {
  const dialog = byId("gallery", HTMLDialogElement);
  const card = (name: string, summary: string, work: Work) => {
    const onclick = () => {
      dialog.close();
      open(work);
    };
    return element(
      "button",
      { type: "button", className: "card", onclick },
      element("b", {}, name),
      " ",
      element("span", {}, ...prose(summary)),
    );
  };
  const group = (title: string, items: HTMLElement[]) =>
    items.length > 0 && element("section", {}, element("h3", {}, title), element("ul", { className: "cards" }, ...items));
  const own = (await ownWorks()).map((work) => {
    const remove = button("Delete", async () => {
      if (!confirm(`Delete ${work.name} from this browser?`)) return;
      await forget(work);
      item.remove();
    });
    remove.ariaLabel = `Delete ${work.name}`;
    const item = element(
      "li",
      {},
      card(work.name, `Changed ${new Date(work.changed).toLocaleString()}`, work),
      work.id !== present.id && remove,
    );
    return item;
  });
  const groups = catalogue.questions.map(({ name, title }) => {
    const examples = catalogue.examples.filter(({ question }) => question === name);
    return group(
      title,
      examples.map((example) => element("li", {}, card(example.name, example.summary, workOf(example)))),
    );
  });
  fill(part("gallery-list"), group("Your models, kept in this browser", own), ...groups);
  dialog.showModal();
}
