import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const FENCE = /^( *)```(\w*).*\n([\s\S]*?)^\1```$/gm;

export const read = (page: string): string => readFileSync(join(ROOT, page), 'utf8').replaceAll('\r\n', '\n');

export interface Example {
  page: string;
  line: number;
  code: string;
  /** From a `text` block with nothing but blank lines between it and the code. */
  stdout?: string;
}

export function examplesIn(page: string): Example[] {
  const text = read(page);
  const blocks = [...text.matchAll(FENCE)];
  return blocks.flatMap(({ 0: whole, 2: language, 3: code, index }, place) => {
    if (language !== 'ts' && language !== 'typescript') return [];
    const next = blocks[place + 1];
    const isOutput = next?.[2] === 'text' && text.slice(index + whole.length, next.index).trim() === '';
    return { page, line: text.slice(0, index).split('\n').length, code, stdout: isOutput ? next[3] : undefined };
  });
}

export function relativeLinksIn(page: string): string[] {
  const prose = read(page)
    .replace(FENCE, '')
    .replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target).filter((target) => !/^\w+:/.test(target));
}

/** The anchors that GitHub gives a page's headings. */
export function anchorsIn(page: string): string[] {
  const headings = read(page)
    .replace(FENCE, '')
    .matchAll(/^#+ (.+)$/gm);
  return [...headings].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}
