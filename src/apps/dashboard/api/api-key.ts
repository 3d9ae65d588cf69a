import { createStore } from './store.ts';

// Two services may share an origin under different prefixes.
const SLOT = `perdure.1.key:${location.pathname}`;

function recall(): string | undefined {
  try {
    return sessionStorage.getItem(SLOT) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The key that goes with each request. It lasts as long as the tab. */
export const apiKey = createStore(recall());

export function keepKey(key: string | undefined): void {
  apiKey.set(key);
  try {
    if (key === undefined) sessionStorage.removeItem(SLOT);
    else sessionStorage.setItem(SLOT, key);
  } catch {
    // A browser that forbids storage keeps the key until the page is reloaded.
  }
}
