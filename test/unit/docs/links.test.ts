import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { KINDS } from '../../../src/base/errors/codes.ts';
import { anchorsIn, PAGES, ROOT, read, relativeLinksIn } from '../../system/docs/pages.ts';

function resolves(page: string, link: string): boolean {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  if (!existsSync(join(ROOT, target))) return false;
  return anchor === undefined || anchorsIn(target).includes(anchor);
}

test('every relative link leads to a file, and to a heading in it', () => {
  const links = PAGES.flatMap((page) => relativeLinksIn(page).map((link) => ({ page, link })));
  expect(links).toContainEqual({ page: 'README.md', link: 'docs/graphs.md' });
  expect(links.filter(({ page, link }) => !resolves(page, link))).toEqual([]);
});

test('every error code has a heading or a row in docs/errors.md', () => {
  const codes = Object.keys(KINDS);
  const page = read('docs/errors.md');
  expect(codes.filter((code) => !new RegExp(`^(#+|\\|)[^|\\n]*\\b${code}\\b`, 'm').test(page))).toEqual([]);
});
