// Decisions over time, as stacked bars. A screen reader gets the same numbers as a list.
import type { ReactElement } from "react";
import type { Tally } from "../../sdk/index.js";

export const OUTCOME_WORDS = { pass: "Passed", review: "Sent to review", fail: "Denied" } as const;
export type Outcome = keyof typeof OUTCOME_WORDS;
export const OUTCOME_ORDER = Object.keys(OUTCOME_WORDS) as Outcome[];

/** A round number whose half is whole. */
function ceilingOf(most: number): number {
  const unit = most <= 10 ? 2 : 10 ** (String(most).length - 1);
  return Math.max(1, Math.ceil(most / unit)) * unit;
}

export function Chart({ tallies, step }: { tallies: readonly Tally[]; step: number }): ReactElement {
  const top = ceilingOf(Math.max(...tallies.map(({ pass, review, fail }: Tally): number => pass + review + fail)));
  const format = new Intl.DateTimeFormat(undefined, {
    ...(step > 3600 && { month: "short", day: "numeric" }),
    ...(step < 86_400 && { hour: "2-digit", minute: "2-digit", hourCycle: "h23" }),
  });
  const startOf = ({ time }: Tally): string => format.format(time * 1000);
  const wordsOf = (tally: Tally): string =>
    `${startOf(tally)}: ${tally.pass} passed, ${tally.review} sent to review, ${tally.fail} denied`;
  const barOf = (tally: Tally): ReactElement => (
    <li key={tally.time} title={wordsOf(tally)}>
      <span className="unseen">{wordsOf(tally)}</span>
      {OUTCOME_ORDER.filter((outcome: Outcome): boolean => tally[outcome] > 0).map((outcome: Outcome): ReactElement => (
        <div key={outcome} className={outcome} style={{ height: `${(100 * tally[outcome]) / top}%` }} />
      ))}
    </li>
  );
  const marked = [tallies[0], tallies[tallies.length >> 1], tallies.at(-1)] as Tally[];
  return (
    <div className="chart">
      <div className="scale" aria-hidden="true">
        {[top, top / 2, 0].map((count: number): ReactElement => (
          <span key={count}>{count.toLocaleString()}</span>
        ))}
      </div>
      <ol aria-label="Decisions over time">{tallies.map(barOf)}</ol>
      <div className="times" aria-hidden="true">
        {marked.map((tally: Tally): ReactElement => (
          <span key={tally.time}>{startOf(tally)}</span>
        ))}
      </div>
    </div>
  );
}
