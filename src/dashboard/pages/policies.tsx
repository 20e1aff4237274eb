import { useQuery } from "@tanstack/react-query";
import { useState, type ReactElement, type ToggleEvent } from "react";
import { Link, useLocation } from "wouter";
import { dishonestTolerated, type Binding } from "../../attestation/binding.js";
import type {
  ClientInfo,
  ClientStatus,
  IntentCode,
  Page as Slice,
  PageOptions,
  TemplateCode,
  TemplateInfo,
} from "../../sdk/index.js";
import { formatDuration } from "../../values/duration.js";
import { prettyJson, type Json } from "../../values/json.js";
import { parseJson } from "../../values/json-parser.js";
import { api } from "../api.js";
import { useIdentity } from "../identity.js";
import { Action, Field, Form, type Values } from "../parts/form.js";
import { Card, Empty, Facts, Page } from "../parts/layout.js";
import { Listed, Loaded, Problem, usePages } from "../parts/loaded.js";
import { Address, Badge, Quoted } from "../parts/values.js";
import { openInPlayground } from "../playground/drafts.js";

/** A page at a time, since each takes a look at the chain. */
async function clientsWithBindings(): Promise<ClientStatus[]> {
  const clients: ClientStatus[] = [];
  let cursor: string | null = null;
  do {
    const page: Slice<ClientInfo> = await api.listClients({ cursor, limit: 25 });
    clients.push(
      ...(await Promise.all(page.items.map(({ id }: ClientInfo): Promise<ClientStatus> => api.getClient(id)))),
    );
    cursor = page.nextCursor;
  } while (cursor !== null);
  return clients;
}

function Intent({ hash }: { hash: string }): ReactElement {
  const query = useQuery({
    queryKey: ["intent", hash],
    queryFn: (): Promise<IntentCode> => api.getIntent(hash),
    staleTime: "static",
    refetchInterval: false,
  });
  return (
    <Loaded query={query}>
      {({ canonical }: IntentCode): ReactElement => (
        <code className="lines">{prettyJson(parseJson(canonical) as Json)}</code>
      )}
    </Loaded>
  );
}

function Client({ of: { name, address, chainId, binding: given, problem } }: { of: ClientStatus }): ReactElement {
  const { attester } = useIdentity();
  const binding = given as Binding | null;
  const tolerated = binding && binding.threshold > 1 ? dishonestTolerated(binding) : undefined;
  const memberOf = (member: string): ReactElement => (
    <p key={member}>
      <Address of={member} /> {member === attester && <small>this daemon</small>}
    </p>
  );
  const pinned =
    binding?.intentHash &&
    (problem === null ? <Intent hash={binding.intentHash} /> : <code>{binding.intentHash}</code>);
  return (
    <div className="inset stack">
      <h3>
        <Quoted of={name ?? "A client"} /> <Badge of={problem === null ? "served" : "not served"} />
      </h3>
      {problem !== null && <Problem>{problem}</Problem>}
      <Facts
        of={{
          Client: (
            <>
              <Address of={address} /> <small>on chain {chainId}</small>
            </>
          ),
          Intent: binding?.intentSigner ? (
            <>
              Whatever <Address of={binding.intentSigner} /> signs in a mandate
            </>
          ) : (
            pinned
          ),
          Attesters: binding && (
            <>
              <p>
                {binding.threshold} of {binding.members.length} in set {binding.setId}, for up to{" "}
                {formatDuration(binding.maxLifetime)}
                {tolerated !== undefined && `. Caps hold with ${tolerated} dishonest`}
              </p>
              {binding.members.map(memberOf)}
            </>
          ),
        }}
      />
    </div>
  );
}

function Source({ id, intentHash }: { id: string; intentHash: string | undefined }): ReactElement {
  const [, navigate] = useLocation();
  const query = useQuery({
    queryKey: ["template", id],
    queryFn: (): Promise<TemplateCode> => api.getTemplate(id),
    staleTime: "static",
    refetchInterval: false,
  });
  const show = ({ source }: TemplateCode): ReactElement => {
    const open = async (): Promise<void> => {
      const intent = intentHash === undefined ? "{}" : (await api.getIntent(intentHash)).canonical;
      openInPlayground(source, prettyJson(parseJson(intent) as Json));
      navigate("/playground");
    };
    return (
      <div className="stack">
        <pre>{source}</pre>
        <p>
          <Action run={open} refreshes={false}>
            Open in the playground
          </Action>
        </p>
      </div>
    );
  };
  return <Loaded query={query}>{show}</Loaded>;
}

function Template({
  of: { id, name, revoked },
  clients,
}: {
  of: TemplateInfo;
  clients: readonly ClientStatus[];
}): ReactElement {
  const [isOpen, setOpen] = useState(false);
  const bound = clients.filter(({ binding }: ClientStatus): boolean => binding?.templateId === id);
  const served = bound.find(({ problem }: ClientStatus): boolean => problem === null)?.binding as Binding | undefined;
  return (
    <Card
      title={
        <>
          {name} {revoked && <Badge of="revoked" />}
        </>
      }
      tools={<code className="quiet">{id}</code>}
    >
      {bound.map((client: ClientStatus): ReactElement => (
        <Client key={client.id} of={client} />
      ))}
      {bound.length === 0 && (
        <p className="quiet">
          {name === "wallet_rules" ? (
            <>
              It was made from the rules of a <Link href="/wallets">wallet</Link>.
            </>
          ) : (
            "No enrolled client is bound to it."
          )}
        </p>
      )}
      <details onToggle={({ newState }: ToggleEvent): void => setOpen(newState === "open")}>
        <summary>Source</summary>
        {isOpen && <Source id={id} intentHash={served?.intentHash ?? undefined} />}
      </details>
    </Card>
  );
}

function Enrol(): ReactElement {
  const { chains, attester } = useIdentity();
  const enrol = async (values: Values): Promise<string> => {
    const { problem } = await api.enrolClient({
      address: values.text("address"),
      name: values.optional("name"),
      chainId: values.optional("chainId"),
    });
    return problem === null ? "It is enrolled." : `It is enrolled, and not yet served: ${problem}`;
  };
  const options = Object.fromEntries(
    chains.map(({ chainId }: { chainId: string }): [string, string] => [chainId, chainId]),
  );
  return (
    <Card title="Enrol a client">
      <p className="quiet">
        It must be bound to an attester set that holds <Address of={attester} />.
      </p>
      <Form label="Enrol a client" className="grid" submit={enrol} clears>
        <Field name="address" label="Address" placeholder="0x…" />
        <Field name="name" label="Name" />
        {chains.length > 1 && <Field name="chainId" label="Chain" options={options} />}
        <div className="tools">
          <button className="primary">Enrol</button>
        </div>
      </Form>
    </Card>
  );
}

export function Policies(): ReactElement {
  const templates = usePages(["templates"], (page: PageOptions): Promise<Slice<TemplateInfo>> =>
    api.listTemplates({ ...page, limit: 200 }),
  );
  const clients = useQuery({ queryKey: ["clients"], queryFn: clientsWithBindings });
  const empty = (
    <div className="card">
      <Empty title="No policy yet">
        Write one in the <Link href="/playground">playground</Link>, bind a contract to it with{" "}
        <code>policy-engine bind</code>, and enrol that below.
      </Empty>
    </div>
  );
  const show = (known: ClientStatus[]): ReactElement => {
    const isUsed = ({ id }: TemplateInfo): boolean =>
      known.some(({ binding }: ClientStatus): boolean => binding?.templateId === id);
    const listed =
      templates.data?.pages.flatMap(({ items }: Slice<TemplateInfo>): readonly TemplateInfo[] => items) ?? [];
    const loose = known.filter(
      ({ binding }: ClientStatus): boolean =>
        !listed.some(({ id }: TemplateInfo): boolean => id === binding?.templateId),
    );
    const order = (a: TemplateInfo, b: TemplateInfo): number =>
      Number(isUsed(b)) - Number(isUsed(a)) || a.name.localeCompare(b.name);
    return (
      <>
        {templates.isSuccess && loose.length > 0 && (
          <Card title="Other clients">
            {loose.map((client: ClientStatus): ReactElement => (
              <Client key={client.id} of={client} />
            ))}
          </Card>
        )}
        <Listed pages={templates} empty={empty}>
          {(items: readonly TemplateInfo[]): ReactElement[] =>
            items
              .toSorted(order)
              .map((template: TemplateInfo): ReactElement => (
                <Template key={template.id} of={template} clients={known} />
              ))
          }
        </Listed>
      </>
    );
  };
  return (
    <Page title="Policies" lead="Each template, and the clients that the chain binds to it.">
      <Loaded query={clients}>{show}</Loaded>
      <Enrol />
    </Page>
  );
}
