// Arithmetic on amounts, which `Math` does not do for a bigint.

export function least(first: bigint, ...others: readonly bigint[]): bigint {
  return others.reduce((a: bigint, b: bigint): bigint => (a < b ? a : b), first);
}

export function greatest(first: bigint, ...others: readonly bigint[]): bigint {
  return others.reduce((a: bigint, b: bigint): bigint => (a > b ? a : b), first);
}

export function sum(amounts: readonly bigint[]): bigint {
  return amounts.reduce((a: bigint, b: bigint): bigint => a + b, 0n);
}

/** Gives by how much `amount` is above `floor`, or zero if it is not. */
export function excess(amount: bigint, floor: bigint): bigint {
  return amount > floor ? amount - floor : 0n;
}
