// The pages, and the roles that may open each.
import { lazy, Suspense, type ComponentType, type ReactElement } from "react";
import { Link, Redirect, Route, Router, Switch, useLocation } from "wouter";
import { useHashLocation } from "wouter/use-hash-location";
import type { Role } from "../sdk/index.js";
import { changeSession } from "./api.js";
import { useIdentity } from "./identity.js";
import { useLive } from "./live.js";
import { Approvals, usePending } from "./pages/approvals.js";
import { DecisionPage } from "./pages/decision.js";
import { Decisions } from "./pages/decisions.js";
import { Overview } from "./pages/overview.js";
import { Policies } from "./pages/policies.js";
import { Settings } from "./pages/settings.js";
import { WalletPage } from "./pages/wallet.js";
import { Wallets } from "./pages/wallets.js";
import { Action } from "./parts/form.js";
import { Empty, Page } from "./parts/layout.js";

interface Section {
  readonly name: string;
  readonly path: string;
  readonly roles: readonly Role[];
  readonly page: ComponentType;
  /** For one of its items, at `path/ID`. */
  readonly item?: ComponentType;
}

const ALL: readonly Role[] = ["admin", "approver", "requester", "evidence"];

const Playground = lazy((): Promise<{ default: ComponentType }> => import("./playground/playground.js"));

const SECTIONS: readonly Section[] = [
  { name: "Overview", path: "/overview", roles: ["admin"], page: Overview },
  {
    name: "Decisions",
    path: "/decisions",
    roles: ["admin", "requester", "evidence"],
    page: Decisions,
    item: DecisionPage,
  },
  { name: "Approvals", path: "/approvals", roles: ALL, page: Approvals },
  { name: "Wallets", path: "/wallets", roles: ALL, page: Wallets, item: WalletPage },
  { name: "Policies", path: "/policies", roles: ["admin"], page: Policies },
  { name: "Playground", path: "/playground", roles: ALL, page: Playground },
  { name: "Settings", path: "/settings", roles: ["admin", "evidence"], page: Settings },
];

function Navigation({ sections }: { sections: readonly Section[] }): ReactElement {
  const [location] = useLocation();
  const waiting = usePending().data?.pages[0];
  return (
    <nav aria-label="Pages">
      {sections.map(({ name, path }: Section): ReactElement => (
        <Link key={path} href={path} aria-current={location.startsWith(path) ? "page" : undefined}>
          {name}
          {name === "Approvals" && waiting !== undefined && waiting.items.length > 0 && (
            <span className="count">
              {waiting.items.length}
              {waiting.nextCursor !== null && "+"}
              <span className="unseen"> waiting</span>
            </span>
          )}
        </Link>
      ))}
    </nav>
  );
}

export function Shell(): ReactElement {
  const { tenantName, key } = useIdentity();
  const sections = SECTIONS.filter(({ roles }: Section): boolean => roles.includes(key.role));
  useLive();
  return (
    <Router hook={useHashLocation}>
      <div className="shell">
        <header>
          <button className="skip" onClick={(): void => document.querySelector("h1")?.focus()}>
            Skip to the content
          </button>
          <p className="brand">policy-engine</p>
          <Navigation sections={sections} />
          <div className="account">
            <p>
              <strong>{key.owner}</strong>
              <span>
                {key.role} in {tenantName}
              </span>
            </p>
            <Action run={(): Promise<void> => changeSession()} refreshes={false}>
              Sign out
            </Action>
          </div>
        </header>
        <main>
          <Suspense fallback={<p className="quiet">Loading…</p>}>
            <Switch>
              {sections.flatMap(({ path, page, item }: Section): ReactElement[] => [
                <Route key={path} path={path} component={page as ComponentType<object>} />,
                ...(item
                  ? [<Route key={`${path}/`} path={`${path}/:id`} component={item as ComponentType<object>} />]
                  : []),
              ])}
              <Route path="/">
                <Redirect to={sections[0]?.path ?? "/"} replace />
              </Route>
              <Route>
                <Page title="Not here">
                  <Empty title="There is no such page for your role">Choose one from the menu.</Empty>
                </Page>
              </Route>
            </Switch>
          </Suspense>
        </main>
      </div>
    </Router>
  );
}
