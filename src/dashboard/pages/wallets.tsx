import type { ReactElement } from "react";
import { Link, useLocation } from "wouter";
import type { Page as Slice, PageOptions, WalletBalance, WalletInfo } from "../../sdk/index.js";
import { api } from "../api.js";
import { useIdentity, useRole } from "../identity.js";
import { Field, Form, type Values } from "../parts/form.js";
import { Card, Empty, Page } from "../parts/layout.js";
import { Listed, Loaded, usePages } from "../parts/loaded.js";
import { Address, Amount, Badge, Quoted } from "../parts/values.js";
import { Freeze, Limits, useBalance } from "../parts/wallet.js";

function pathOf(id: string): string {
  return `/wallets/${encodeURIComponent(id)}`;
}

function Summary({ wallet }: { wallet: WalletInfo }): ReactElement {
  const { chains } = useIdentity();
  const chainId = wallet.chainId ?? chains[0]?.chainId ?? "";
  const standing = (balance: WalletBalance): ReactElement => (
    <>
      <p className="figure">
        <Amount of={balance.balance} chainId={chainId} /> {chains.length > 1 && <small>on chain {chainId}</small>}
      </p>
      <Limits of={balance} />
    </>
  );
  return (
    <Card
      title={
        <>
          <Link href={pathOf(wallet.id)}>
            <Quoted of={wallet.name} />
          </Link>{" "}
          {wallet.frozen && <Badge of="frozen" />}
        </>
      }
      tools={<Freeze wallet={wallet} />}
    >
      <p className="quiet">
        <Address of={wallet.address} />
      </p>
      <Loaded query={useBalance(wallet.id, chainId)}>{standing}</Loaded>
    </Card>
  );
}

function NewWallet(): ReactElement {
  const [, navigate] = useLocation();
  const create = async (values: Values): Promise<undefined> => {
    navigate(pathOf((await api.createWallet({ id: values.text("id"), name: values.optional("name") })).id));
  };
  return (
    <Card title="New wallet">
      <Form label="New wallet" className="grid" submit={create}>
        <Field name="id" label="ID" placeholder="purchasing" hint="Its agent asks by this." />
        <Field name="name" label="Name" placeholder="Purchasing agent" />
        <div className="tools">
          <button className="primary">Make the wallet</button>
        </div>
      </Form>
    </Card>
  );
}

export function Wallets(): ReactElement {
  const isAdmin = useRole("admin");
  const pages = usePages(["wallets"], (page: PageOptions): Promise<Slice<WalletInfo>> => api.listWallets(page));
  const empty = (
    <div className="card">
      <Empty title="No wallet yet">
        A wallet lets an agent pay within rules.{" "}
        {isAdmin ? "Make one below." : "An admin makes one, and gives keys for it."}
      </Empty>
    </div>
  );
  return (
    <Page title="Wallets" lead="What each agent has, and how much of its limits it has used.">
      <Listed pages={pages} empty={empty}>
        {(items: readonly WalletInfo[]): ReactElement => (
          <div className="columns even">
            {items.map((wallet: WalletInfo): ReactElement => (
              <Summary key={wallet.id} wallet={wallet} />
            ))}
          </div>
        )}
      </Listed>
      {isAdmin && <NewWallet />}
    </Page>
  );
}
