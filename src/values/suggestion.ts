/** Names longer than this are not compared, which bounds the quadratic step. */
const LONGEST = 64;

/** "did you mean `x`?", if one of `candidates` is a plausible slip for `name`. */
export function suggest(name: string, candidates: Iterable<string>): string | undefined {
  if (name.length > LONGEST) return undefined;
  let nearest: string | undefined;
  let limit = Math.max(2, Math.floor(name.length / 2));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - name.length) > limit) continue;
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits > limit || edits >= Math.max(name.length, candidate.length)) continue;
    nearest = candidate;
    limit = edits - 1;
  }
  return nearest === undefined ? undefined : `did you mean \`${nearest}\`?`;
}

/** Levenshtein distance. */
function distance(a: string, b: string): number {
  const row = Array.from({ length: b.length }, (_: unknown, j: number): number => j + 1);
  let left = b.length;
  for (let i = 0; i < a.length; i++) {
    let diagonal = i;
    left = i + 1;
    for (const [j, above] of row.entries()) {
      left = Math.min(above + 1, left + 1, diagonal + (a[i] === b[j] ? 0 : 1));
      diagonal = above;
      row[j] = left;
    }
  }
  return left;
}
