// Which of the paths that `test` is given are templates, and which are for Rego.
import { join } from "node:path";
import { filesIn, isFolder } from "./files.js";

const CASES_ENDING = ".test.json";

export function casesOf(template: string): string {
  return template.replace(/\.template$/, CASES_ENDING);
}

export interface TestPaths {
  readonly templates: readonly string[];
  /** The templates in a folder that have no cases. */
  readonly untested: readonly string[];
  readonly others: readonly string[];
}

export function sortTestPaths(paths: readonly string[]): TestPaths {
  const [templates, untested, others]: [Set<string>, string[], string[]] = [new Set(), [], []];
  for (const path of paths) {
    const files = isFolder(path) ? filesIn(path).map((inner: string): string => join(path, inner)) : [path];
    // A file of cases stands for its template, so that one whose template was renamed is an error and not left unrun.
    for (const file of files.filter((each: string): boolean => each.endsWith(CASES_ENDING)))
      if (file === path || !files.some(isModule))
        templates.add(join(`${file.slice(0, -CASES_ENDING.length)}.template`));
    for (const file of files.filter((each: string): boolean => each.endsWith(".template"))) {
      if (file === path || files.includes(casesOf(file))) templates.add(join(file));
      else untested.push(file);
    }
    if (isFolder(path) ? files.some(isModule) : !path.endsWith(".template") && !path.endsWith(CASES_ENDING))
      others.push(path);
  }
  return { templates: [...templates], untested, others };
}

function isModule(path: string): boolean {
  return path.endsWith(".rego");
}
