import { at } from '../api/request.ts';
import { createStore } from '../api/store.ts';

/** What follows the `#`, so that the server needs one page, under any prefix. */
export interface Route {
  parts: string[];
  query: URLSearchParams;
}

function read(): Route {
  const [path = '', query] = location.hash.replace(/^#\/?/, '').split('?');
  return { parts: path.split('/').map(decode), query: new URLSearchParams(query) };
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export const route = createStore(read());
addEventListener('hashchange', () => route.set(read()));

export function go(href: string): void {
  location.hash = href;
}

export function runHref(id: string): string {
  return at`#/runs/${id}`;
}
