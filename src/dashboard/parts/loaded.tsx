// What stands in for data that has not come, and lists that come a page at a time.
import { useInfiniteQuery, type InfiniteData, type UseInfiniteQueryResult } from "@tanstack/react-query";
import type { ReactElement, ReactNode } from "react";
import type { Page, PageOptions } from "../../sdk/index.js";
import { describeError, POLL_MS } from "../api.js";

interface Reading<T> {
  readonly data: T | undefined;
  readonly error: Error | null;
}

export function Problem({ children }: { children: ReactNode }): ReactElement {
  return (
    <p className="problem sentence" role="alert">
      {children}
    </p>
  );
}

/** What was read before stays while a later read fails, so that a form in it keeps what was typed. */
export function Loaded<T>({ query, children }: { query: Reading<T>; children: (data: T) => ReactNode }): ReactNode {
  if (query.data !== undefined) return children(query.data);
  if (query.error !== null) return <Problem>{describeError(query.error)}</Problem>;
  return (
    <p className="quiet" aria-busy="true">
      Loading…
    </p>
  );
}

export type Pages<T> = UseInfiniteQueryResult<InfiniteData<Page<T>>>;

export function usePages<T>(
  queryKey: readonly unknown[],
  read: (options: PageOptions) => Promise<Page<T>>,
  everyMs = POLL_MS,
): Pages<T> {
  return useInfiniteQuery({
    queryKey,
    queryFn: ({ pageParam }: { pageParam: string | null }): Promise<Page<T>> => read({ cursor: pageParam, limit: 25 }),
    refetchInterval: everyMs,
    initialPageParam: null as string | null,
    getNextPageParam: ({ nextCursor }: Page<T>): string | null => nextCursor,
  });
}

export function Listed<T>(props: {
  pages: Pages<T>;
  empty: ReactNode;
  children: (items: readonly T[]) => ReactNode;
}): ReactElement {
  const { pages, empty, children } = props;
  const show = (data: InfiniteData<Page<T>>): ReactNode => {
    const items = data.pages.flatMap((page: Page<T>): readonly T[] => page.items);
    return items.length === 0 ? empty : children(items);
  };
  return (
    <>
      <Loaded query={pages}>{show}</Loaded>
      {pages.hasNextPage && (
        <p>
          <button onClick={(): void => void pages.fetchNextPage()}>Show more</button>
        </p>
      )}
    </>
  );
}
