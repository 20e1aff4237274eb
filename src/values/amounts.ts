// Arithmetic on amounts, which `Math` does not do for a bigint, and how a person reads them.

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

/** Writes an amount in whole coins or tokens, with every digit that is not a trailing zero. */
export function wholeUnits(amount: bigint, decimals: number): string {
  const digits = String(amount).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const fraction = digits.slice(point).replace(/0+$/, "");
  return digits.slice(0, point) + (fraction === "" ? "" : `.${fraction}`);
}

/** Whether an allowance has no end. This is half of Permit2's largest amount, and no token's supply comes near it. */
export function isUnlimited(allowance: bigint): boolean {
  return allowance >= 2n ** 159n;
}
