/** Completion of a model's fields and values, from its JSON Schema. */

import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import modelSchema from "../../../../schema/model.schema.json";

interface Schema {
  $ref?: string;
  $defs?: Record<string, Schema>;
  description?: string;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  allOf?: Schema[];
  then?: Schema;
  else?: Schema;
  enum?: unknown[];
  const?: unknown;
}

const root = modelSchema as unknown as Schema;

/** A schema with all that it refers to. A list stands for its items. */
function alternatives(schema: Schema, seen = new Set<Schema>()): Schema[] {
  if (seen.has(schema)) return [];
  seen.add(schema);
  const { $ref, items, then, anyOf = [], oneOf = [], allOf = [] } = schema;
  const inner = [root.$defs?.[$ref?.split("/").pop() ?? ""], items, then, schema.else, ...anyOf, ...oneOf, ...allOf];
  return [schema, ...inner.flatMap((each) => (each ? alternatives(each, seen) : []))];
}

export function schemasAt(path: string[]): Schema[] {
  const step = (schemas: Schema[], key: string) =>
    schemas
      .map((each) => each.properties?.[key] ?? each.additionalProperties)
      .flatMap((each) => (typeof each === "object" ? alternatives(each) : []));
  return path.reduce(step, alternatives(root));
}

const depthOf = (line: string) => line.search(/[^ -]|$/);

/** The keys that enclose the cursor. They are read from the indentation, since a text that is being typed seldom parses. */
function placeOf({ state, pos }: CompletionContext): { path: string[]; isValue: boolean } {
  const line = state.doc.lineAt(pos);
  const before = line.text.slice(0, pos - line.from);
  const path: string[] = [];
  for (let number = line.number - 1, depth = depthOf(before); number > 0 && depth > 0; number--) {
    const { text } = state.doc.line(number);
    const key = /^[ -]*([^#:{[]+):/.exec(text)?.[1];
    if (key === undefined || depthOf(text) >= depth) continue;
    path.unshift(key);
    depth = depthOf(text);
  }
  const open: { bracket: string; key: string | undefined }[] = [];
  let key: string | undefined;
  for (const [token, name] of before.matchAll(/([\w$-]+):|[{}[\],]/g)) {
    if (token === "{" || token === "[") open.push({ bracket: token, key });
    else if (token === "}" || token === "]") open.pop();
    key = name;
  }
  const inline = [...open.map((each) => each.key), key].filter((each) => each !== undefined);
  return { path: [...path, ...inline], isValue: key !== undefined || open.at(-1)?.bracket === "[" };
}

export function complete(context: CompletionContext, parameters: string[]): CompletionResult | null {
  const word = context.matchBefore(/[A-Za-z_][\w-]*/);
  if ((!word && !context.explicit) || context.matchBefore(/#.*/)) return null;
  const { path, isValue } = placeOf(context);
  const schemas = schemasAt(path);
  const fields = schemas.flatMap((each) => Object.entries(each.properties ?? {}));
  const values = schemas.flatMap((each) => each.enum ?? (each.const === undefined ? [] : [each.const])).map(String);
  const options: Completion[] = isValue
    ? (values.length > 0 ? values : parameters).map((label) => ({ label }))
    : fields.map(([label, field]) => ({
        label,
        apply: `${label}: `,
        info: alternatives(field).find((each) => each.description)?.description ?? "",
      }));
  const distinct = options.filter(({ label }, index) => options.findIndex((other) => other.label === label) === index);
  return { from: word?.from ?? context.pos, options: distinct, validFor: /^[\w-]*$/ };
}
