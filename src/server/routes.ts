import type { Route } from "./route.js";
import { APPROVAL_ROUTES } from "./routes/approvals.js";
import { ATTESTATION_ROUTES } from "./routes/attestations.js";
import { CLIENT_ROUTES } from "./routes/clients.js";
import { DECISION_ROUTES } from "./routes/decisions.js";
import { EVENT_ROUTE } from "./routes/events.js";
import { IDENTITY_ROUTES } from "./routes/identities.js";
import { INTENT_ROUTES } from "./routes/intents.js";
import { KEY_ROUTES } from "./routes/keys.js";
import { MANDATE_ROUTES } from "./routes/mandates.js";
import { ORACLE_ROUTES } from "./routes/oracles.js";
import { OVERVIEW_ROUTES } from "./routes/overview.js";
import { PREDICATE_ROUTE } from "./routes/predicate.js";
import { QUORUM_ROUTES } from "./routes/quorum.js";
import { TEMPLATE_ROUTES } from "./routes/templates.js";
import { WALLET_REQUEST_ROUTES } from "./routes/wallet-requests.js";
import { WALLET_ROUTES } from "./routes/wallets.js";
import { WEBHOOK_ROUTES } from "./routes/webhooks.js";
import { AGENT_ROUTES } from "./steward/agents.js";
import { QUEUE_ROUTES } from "./steward/approvals.js";

/** The routes of the OpenAPI document. */
export const ROUTES: readonly Route[] = [
  ...ATTESTATION_ROUTES,
  ...DECISION_ROUTES,
  ...OVERVIEW_ROUTES,
  ...APPROVAL_ROUTES,
  ...WALLET_ROUTES,
  ...WALLET_REQUEST_ROUTES,
  ...CLIENT_ROUTES,
  ...TEMPLATE_ROUTES,
  ...ORACLE_ROUTES,
  ...IDENTITY_ROUTES,
  ...INTENT_ROUTES,
  ...MANDATE_ROUTES,
  ...KEY_ROUTES,
  ...WEBHOOK_ROUTES,
  ...QUORUM_ROUTES,
  EVENT_ROUTE,
  PREDICATE_ROUTE,
];

/** Steward's protocol is not ours to describe, so the document leaves these out. */
export const STEWARD_ROUTES: readonly Route[] = [...AGENT_ROUTES, ...QUEUE_ROUTES];
