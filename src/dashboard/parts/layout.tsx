import { createContext, use, useEffect, useRef, type ReactElement, type ReactNode } from "react";

interface Titled {
  readonly title: ReactNode;
  /** Beside the title. */
  readonly tools?: ReactNode;
  readonly children?: ReactNode;
}

/** It takes the focus when it opens, as a page that was loaded would. */
export function Page({ title, lead, tools, children }: Titled & { title: string; lead?: ReactNode }): ReactElement {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect((): void => {
    document.title = `${title} · policy-engine`;
  }, [title]);
  useEffect((): void => {
    scrollTo(0, 0);
    heading.current?.focus({ preventScroll: true });
  }, []);
  return (
    <>
      <div className="heading">
        <div>
          <h1 ref={heading} tabIndex={-1}>
            {title}
          </h1>
          {lead && <p className="quiet">{lead}</p>}
        </div>
        {tools && <div className="tools">{tools}</div>}
      </div>
      {children}
    </>
  );
}

export function Card({ title, tools, children }: Titled): ReactElement {
  return (
    <section className="card">
      <div className="heading">
        <h2>{title}</h2>
        {tools && <div className="tools">{tools}</div>}
      </div>
      {children}
    </section>
  );
}

export function Empty({ title, children }: Titled): ReactElement {
  return (
    <div className="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

export function Fold({ title, children }: Titled): ReactElement {
  return (
    <details>
      <summary>{title}</summary>
      <div className="stack">{children}</div>
    </details>
  );
}

type Fact = [string, ReactNode];

/** One with no value is left out. */
export function Facts({ of }: { of: Readonly<Record<string, ReactNode>> }): ReactElement {
  const known = Object.entries(of).filter(
    ([, value]: Fact): boolean => value !== undefined && value !== null && value !== false,
  );
  return (
    <dl className="facts">
      {known.map(([name, value]: Fact): ReactElement => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

const Heads = createContext<readonly string[]>([]);

/** On a narrow screen each row becomes a list, in which each cell repeats its heading. */
export function Table({ heads, children }: { heads: readonly string[]; children: ReactNode }): ReactElement {
  return (
    <table>
      <thead>
        <tr>
          {heads.map((head: string): ReactElement => (
            <th key={head} scope="col">
              {head === "" ? <span className="unseen">Actions</span> : head}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        <Heads value={heads}>{children}</Heads>
      </tbody>
    </table>
  );
}

export function Row({ cells }: { cells: readonly ReactNode[] }): ReactElement {
  const heads = use(Heads);
  return (
    <tr>
      {cells.map((cell: ReactNode, index: number): ReactElement => (
        <td key={heads[index]} data-head={heads[index]}>
          <div>{cell}</div>
        </td>
      ))}
    </tr>
  );
}

export function Choice<T extends string>(props: {
  label: string;
  options: Readonly<Record<T, string>>;
  value: T;
  onChange: (value: T) => void;
}): ReactElement {
  const { label, options, value, onChange } = props;
  return (
    <div className="choice" role="group" aria-label={label}>
      {(Object.keys(options) as T[]).map((option: T): ReactElement => (
        <button key={option} type="button" aria-pressed={option === value} onClick={(): void => onChange(option)}>
          {options[option]}
        </button>
      ))}
    </div>
  );
}
