import type { ReactElement } from "react";
import { useRole } from "../identity.js";
import { Page } from "../parts/layout.js";
import { IdentityRecords } from "../settings/identity-records.js";
import { Keys } from "../settings/keys.js";
import { Webhooks } from "../settings/webhooks.js";

export function Settings(): ReactElement {
  const isAdmin = useRole("admin");
  return (
    <Page title="Settings">
      {isAdmin && <Keys />}
      {isAdmin && <Webhooks />}
      <IdentityRecords />
    </Page>
  );
}
