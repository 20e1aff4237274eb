import { useQuery } from "@tanstack/react-query";
import { useState, type ReactElement } from "react";
import { Link, useParams } from "wouter";
import type { WalletAmount } from "../../api/wallets.js";
import type { Page as Slice, PageOptions, WalletBalance, WalletInfo, WalletRequest } from "../../sdk/index.js";
import { api } from "../api.js";
import { useIdentity, useRole } from "../identity.js";
import { Allowances } from "../parts/allowances.js";
import { CallSummary } from "../parts/call.js";
import { AmountOfAsset } from "../parts/effects.js";
import { Field, Form, Secret, type Values } from "../parts/form.js";
import { Card, Choice, Empty, Facts, Fold, Page, Row, Table } from "../parts/layout.js";
import { Listed, Loaded, usePages } from "../parts/loaded.js";
import { RuleReasons } from "../parts/rule-reasons.js";
import { Address, Amount, Badge, Quoted, Short, Time } from "../parts/values.js";
import { Freeze, Limits, useBalance } from "../parts/wallet.js";
import { Rules } from "../rules/rules.js";

function History({ id }: { id: string }): ReactElement {
  const isAdmin = useRole("admin");
  const pages = usePages(["requests", id], (page: PageOptions): Promise<Slice<WalletRequest>> =>
    api.listWalletRequests(id, page),
  );
  const rowOf = (request: WalletRequest): ReactElement => {
    const { createdAt, decisionId, status, problem, transaction, overran, settlement, call } = request;
    const sentOf = (sent: WalletAmount): ReactElement => (
      <p key={sent.asset}>
        <AmountOfAsset of={sent} chainId={call.chainId} />
      </p>
    );
    const time = <Time of={createdAt} />;
    const isHeld = status === "pending" || status === "rejected";
    const cells = [
      isAdmin && decisionId !== null ? <Link href={`/decisions/${decisionId}`}>{time}</Link> : time,
      <CallSummary of={request} short />,
      <Badge of={status} />,
      overran ? (
        <div className="notice">
          More left than was reserved, so the wallet was frozen.{settlement?.sent.map(sentOf)}
        </div>
      ) : problem !== null ? (
        <Quoted of={problem} />
      ) : isHeld ? (
        <RuleReasons of={request} />
      ) : (
        transaction !== null && <Short of={transaction} />
      ),
    ];
    return <Row key={request.id} cells={cells} />;
  };
  return (
    <Card title="History">
      <Listed
        pages={pages}
        empty={<Empty title="No request yet">Each payment or signature that its agent asks for is listed here.</Empty>}
      >
        {(items: readonly WalletRequest[]): ReactElement => (
          <Table heads={["Time", "Request", "Status", "Details"]}>{items.map(rowOf)}</Table>
        )}
      </Listed>
    </Card>
  );
}

function AgentKey({ wallet: { id, kind } }: { wallet: WalletInfo }): ReactElement {
  const create = async (values: Values): Promise<ReactElement> => {
    const { secret } = await api.createWalletKey(id, {
      owner: values.optional("owner"),
      agent: values.optional("agent"),
    });
    return <Secret of={secret} what="key" />;
  };
  return (
    <Fold title="Give its agent a key">
      <Form label="Agent's key" submit={create}>
        <Field name="owner" label="Agent's name" hint="The key can ask for this wallet, and do nothing else." />
        {kind === "contract" && <Field name="agent" label="Agent's address" placeholder="0x…" />}
        <button>Make a key</button>
      </Form>
    </Fold>
  );
}

function Details({ wallet }: { wallet: WalletInfo }): ReactElement {
  const [{ chains }, isAdmin] = [useIdentity(), useRole("admin")];
  const [chainId, setChainId] = useState(wallet.chainId ?? chains[0]?.chainId ?? "");
  const names = chains.map(({ chainId: id, names }: (typeof chains)[number]): [string, string] => [id, names[0] ?? id]);
  const holdingOf = ({ token, balance }: WalletBalance["tokens"][number]): ReactElement => (
    <p key={token}>
      {balance === null ? (
        "No balance is given by"
      ) : (
        <>
          <Amount of={balance} chainId={chainId} asset={token} /> of
        </>
      )}{" "}
      <Address of={token} short />
    </p>
  );
  const standing = (balance: WalletBalance): ReactElement => (
    <>
      <p className="figure">
        <Amount of={balance.balance} chainId={chainId} />
      </p>
      {balance.tokens.map(holdingOf)}
      <Limits of={balance} />
    </>
  );
  const choice = wallet.chainId === null && names.length > 1 && (
    <Choice label="Chain" options={Object.fromEntries(names)} value={chainId} onChange={setChainId} />
  );
  return (
    <>
      {wallet.frozen && (
        <p className="notice" role="status">
          This wallet is frozen. It refuses every request, approved ones too. An admin can still revoke its allowances.
        </p>
      )}
      <div className="columns">
        <div className="stack">
          <Card title="Balance and limits" tools={choice}>
            <Loaded query={useBalance(wallet.id, chainId)}>{standing}</Loaded>
          </Card>
          <Card title="About">
            <Facts
              of={{
                ID: <code>{wallet.id}</code>,
                Address: <Address of={wallet.address} />,
                Kind: wallet.kind === "vault" ? "The daemon keeps its key" : `A contract on chain ${chainId}`,
                Made: <Time of={wallet.createdAt} />,
              }}
            />
            {isAdmin && <AgentKey wallet={wallet} />}
          </Card>
        </div>
        <Rules walletId={wallet.id} chainId={chainId} />
      </div>
      <Allowances walletId={wallet.id} chainId={chainId} />
      <History id={wallet.id} />
    </>
  );
}

export function WalletPage(): ReactElement {
  const id = decodeURIComponent(useParams<{ id: string }>().id);
  const query = useQuery({ queryKey: ["wallet", id], queryFn: (): Promise<WalletInfo> => api.getWallet(id) });
  return (
    <Page
      title={query.data?.name ?? "Wallet"}
      tools={
        <>
          <Link href="/wallets">All wallets</Link>
          {query.data && <Freeze wallet={query.data} />}
        </>
      }
    >
      <Loaded query={query}>{(wallet: WalletInfo): ReactElement => <Details key={id} wallet={wallet} />}</Loaded>
    </Page>
  );
}
