// Who is signed in, and whether the daemon answers.
import { useQuery, type Query } from "@tanstack/react-query";
import { useEffect, type ReactElement } from "react";
import type { Identity } from "../sdk/index.js";
import { askSession, describeError, queries, refresh, SESSION } from "./api.js";
import { IdentityContext } from "./identity.js";
import { SignIn } from "./pages/sign-in.js";
import { Shell } from "./shell.js";

const HEARTBEAT_MS = 3000;

export function App(): ReactElement {
  const { data: identity, error } = useQuery({
    queryKey: SESSION,
    queryFn: (): Promise<Identity | null> => askSession("GET"),
    refetchInterval: HEARTBEAT_MS,
  });
  const [isDown, keyId] = [error !== null, identity?.key.id];
  useEffect((): (() => void) | undefined => (isDown ? (): void => void refresh() : undefined), [isDown]);
  useEffect((): (() => void) | undefined => {
    // What one key has read is not for the next one.
    const forget = (): void =>
      void queries.resetQueries({ predicate: ({ queryKey }: Query): boolean => queryKey[0] !== SESSION[0] });
    return keyId === undefined ? undefined : forget;
  }, [keyId]);

  return (
    <>
      {error !== null && (
        <p className="outage" role="alert">
          <span className="sentence">{describeError(error)}.</span> What you see may be out of date. Trying again…
        </p>
      )}
      {identity === null && <SignIn />}
      {identity && (
        <IdentityContext value={identity}>
          <Shell key={keyId} />
        </IdentityContext>
      )}
    </>
  );
}
