export type Edit = readonly [file: string, from: string, to: string];

/** A guard's name, and the edits that remove it. */
export type Guard = readonly [name: string, ...edits: Edit[]];

/** Makes a condition in Solidity false. */
export function never(file: string, condition: string): Edit {
  return [file, `if (${condition})`, "if (block.number == 0)"];
}
