import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/apps/cli/command-table.ts';
import { EXIT } from '../../src/apps/cli/exit-codes.ts';
import { openApiDocument } from '../../src/apps/http/openapi.ts';
import * as contract from '../../src/core/protocol/names.ts';
import { ROOT } from '../system/docs/pages.ts';
import { declarationsBehind, exportsOf } from './declarations.ts';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const entries = Object.entries(manifest.exports).flatMap(([path, { types }]) =>
  types ? [{ name: join('perdure', path), file: join(ROOT, types) }] : [],
);
const { paths, components } = openApiDocument({ graphs: new Map(), signals: new Map() });

/** One line for each name that a user's program or script can hold. */
function publicNames(): string[] {
  const source = readdirSync(join(ROOT, 'src'), { recursive: true })
    .filter((path) => path.endsWith('.ts'))
    .map((path) => readFileSync(join(ROOT, 'src', path), 'utf8'))
    .join('\n');
  const names = [
    ...entries.flatMap(({ name, file }) => exportsOf(file).map((exported) => `export ${name} ${exported}`)),
    ...COMMANDS.flatMap(({ name, arguments: given = {}, options = [] }) => [
      ['command', name, ...Object.keys(given)].join(' '),
      ...options.map(({ long }) => `flag ${name} ${long}`),
    ]),
    ...Object.entries(EXIT).map(([meaning, code]) => `exit ${code} ${meaning}`),
    ...Object.entries(paths).flatMap(([path, methods]) => Object.keys(methods).map((verb) => `route ${path} ${verb}`)),
    ...source.match(/\bPERDURE_[A-Z_]+/g).map((name) => `variable ${name}`),
    ...Object.values(contract).flatMap((name) => (name.startsWith('__perdure') ? [] : `temporal ${name}`)),
  ];
  return [...new Set(names)].sort();
}

test('every released name is still there, and each new one is recorded', async () => {
  const names = publicNames();
  const recorded = readFileSync(join(import.meta.dirname, 'api/names.txt'), 'utf8').split('\n');
  // Before the snapshot, so that updating it cannot drop a name.
  expect(recorded.filter((name) => name && !names.includes(name))).toEqual([]);
  await expect(`${names.join('\n')}\n`).toMatchFileSnapshot('api/names.txt');
});

test('the public types are as recorded, and none is any', async () => {
  const types = declarationsBehind(entries.map(({ file }) => file));
  expect(types.filter((type) => /\bany\b/.test(type))).toEqual([]);
  await expect(`${types.join('\n')}\n`).toMatchFileSnapshot('api/types.txt');
});

test("the HTTP API's requests and responses are as recorded", async () => {
  const prose = (key, value) =>
    ['description', 'summary'].includes(key) && typeof value === 'string' ? undefined : value;
  const lines = Object.entries({ ...paths, ...components.schemas }).map(
    ([name, shape]) => `${name} ${JSON.stringify(shape, prose)}\n`,
  );
  await expect(lines.sort().join('')).toMatchFileSnapshot('api/http.txt');
});
