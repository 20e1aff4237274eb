export * from "../wallet/allowances.js";
export * from "../wallet/manage.js";
export * from "../wallet/on-chain.js";
export * from "../wallet/spend.js";
