export function unixNow(): number {
  return Math.floor(Date.now() / 1000);
}

export function pause(ms: number): Promise<void> {
  return new Promise((resolve: () => void): void => void setTimeout(resolve, ms));
}
