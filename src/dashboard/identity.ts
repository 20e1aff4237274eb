import { createContext, use } from "react";
import type { Identity, Role } from "../sdk/index.js";

export const IdentityContext = createContext<Identity | null>(null);

export function useIdentity(): Identity {
  return use(IdentityContext) as Identity;
}

/** It only hides what the daemon would refuse. */
export function useRole(...roles: Role[]): boolean {
  return roles.includes(useIdentity().key.role);
}
