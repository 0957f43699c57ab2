import js from "@eslint/js";
import typescript from "typescript-eslint";

export default [
  ...[js.configs.recommended, ...typescript.configs.strictTypeChecked, ...typescript.configs.stylisticTypeChecked].map(
    (config) => ({
      ...config,
      files: ["**/*.ts"],
    }),
  ),
  { ignores: ["bin", "obj"] },
  { files: ["**/*.ts"], languageOptions: { parserOptions: { projectService: true } } },
];
