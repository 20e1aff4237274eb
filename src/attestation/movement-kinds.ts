/** What `movement.kind` can be. docs/wallets.md says which call is which. */
export const MOVEMENT_KINDS = [
  "native",
  "transfer",
  "approval",
  "approval-for-all",
  "nft-transfer",
  "call",
  "typed-data",
  "text",
  "bytes",
] as const;

export type MovementKind = (typeof MOVEMENT_KINDS)[number];
