import type { Page } from '../reading/page.ts';

/** Whole pages in order, as many to a part as fit in `maxLength` characters. Blank pages are left out. */
export function partsOf(pages: readonly Page[], maxLength: number): Page[][] {
  const parts: Page[][] = [];
  let room = 0;
  for (const page of pages) {
    const { text } = page;
    if (text.trim() === '') continue;
    if (text.length > room) {
      parts.push([]);
      room = maxLength;
    }
    parts.at(-1)?.push(page);
    room -= text.length;
  }
  return parts;
}
