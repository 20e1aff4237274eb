/** A tenant's private lists, by Newton's names for them. */
export const LIST_NAMES = ["blacklist", "allowlist"] as const;
export type ListName = (typeof LIST_NAMES)[number];
