/** "Ann" and "ann" are one owner. */
export function isSameOwner(a: string, b: string): boolean {
  const folded = (owner: string): string =>
    owner
      .normalize("NFKC")
      .toLowerCase()
      .replace(/[\s\p{Cf}]+/gu, "");
  return folded(a) === folded(b);
}
