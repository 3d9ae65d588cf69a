import { describe, expect, it } from 'vitest';
import { COMMANDS } from '../../../src/apps/cli/command-table.ts';
import { parseJson } from '../../../src/apps/cli/input/parse-json.ts';
import { readAnswer } from '../../../src/apps/cli/input/read-answer.ts';
import { readJson } from '../../../src/apps/cli/input/read-json.ts';
import { MAIN, project } from './perdure.ts';

const GRAPH = `new StateGraph('tiny', { state: {} }).addNode('only', () => {}).addEdge(START, 'only').compile()`;
const IMPORT = `import { START, StateGraph } from 'perdure';\n`;

describe('with no server', () => {
  it('lists every command in --help, and loads no package but commander for it', async () => {
    const { sh, write } = project();
    write('hook.mjs', 'export const load = (url, c, next) => (process._rawDebug(url), next(url, c));');
    write('spy.mjs', `(await import('node:module')).register('./hook.mjs', import.meta.url);`);
    const { code, stdout, stderr } = await sh(`node --import ./spy.mjs '${MAIN}' --help`);
    expect(code).toBe(0);
    for (const { name } of COMMANDS) expect(stdout).toContain(`\n  ${name.split(' ')[0]}`);
    expect(new Set(stderr.match(/(?<=node_modules\/)[^/]+(?=\/)/g))).toEqual(new Set(['commander']));
  });

  it('gives a mistake in the command line exit code 2, and JSON when asked', async () => {
    const { sh } = project();
    expect(await sh('perdure cancle x')).toMatchObject({ code: 2, stderr: expect.stringContaining('mean cancel?') });
    const { code, stdout } = await sh('perdure list --limit 0 --json');
    expect([code, JSON.parse(stdout).error.code]).toEqual([2, 'USAGE']);
  });

  it.each([
    ['module', 'g.ts', `${IMPORT}const n: number = await 1;\nconsole.log(n);\nexport default ${GRAPH};`],
    ['commonjs', 'g.ts', Buffer.from(`\ufeff${IMPORT}export const g = ${GRAPH};\r\n`, 'utf16le')],
    ['commonjs', 'g.js', `const { START, StateGraph } = require('perdure');\nmodule.exports = { g: ${GRAPH} };`],
  ])('draws a graph from a %s project, in %s', async (type, file, source) => {
    const { sh, write } = project({ type });
    write(file, source);
    expect(await sh(`perdure diagram ${file}`)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^flowchart.*"only"/s),
    });
  });

  it('takes the root graph, and asks which when there are several', async () => {
    const { sh, write } = project();
    const outer = `new StateGraph('outer', { state: {} }).addNode('sub', inner).addEdge(START, 'sub').compile()`;
    write('g.ts', `${IMPORT}export const inner = ${GRAPH};\nexport const outer = ${outer};`);
    const drawn = JSON.parse((await sh('perdure diagram g.ts --format plantuml --json')).stdout);
    expect(drawn).toMatchObject({ graph: 'outer', diagram: expect.stringContaining('@startuml') });
    expect(await sh('perdure run all.ts')).toMatchObject({ code: 2, stderr: expect.stringContaining('--graph: "') });
  });

  it("shows where an error in the user's file is, and no stack", async () => {
    const { sh, write } = project();
    write('g.ts', 'interface A {\n  a: 1;\n}\nthrow new Error("no key");');
    const stderr = 'error: g.ts did not load: no key\n  at g.ts:4\n';
    expect(await sh('perdure diagram g.ts')).toEqual({ code: 2, stdout: '', stderr });
  });
});

describe('JSON from a user', () => {
  const text = '{\r\n  "name": "Zoë 😀"\r\n}\r\n';
  const saved = (bytes: Buffer) => {
    const { folder, write } = project();
    write('input.json', bytes);
    return readJson('--input', `@${folder}/input.json`);
  };

  it.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16 LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16 BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16 with no mark', Buffer.from(text, 'utf16le')],
  ])('reads %s', async (_name, bytes) => {
    expect(await saved(bytes)).toEqual({ name: 'Zoë 😀' });
  });

  it('refuses a legacy code page, naming the line', async () => {
    await expect(saved(Buffer.from('{\n"name": "Zoë"}', 'latin1'))).rejects.toThrow('not UTF-8 or UTF-16 at line 2');
  });

  it.each([
    ['{"a": 1,}', 'line 1, column 9'],
    ['{\r\n  "a": [1, tru]\r\n}', 'line 2, column 15'],
    ['{"a": 1} x', 'line 1, column 10'],
    ['{"a": "b', 'it ends too soon'],
  ])('names the fault in %j', (bad, place) => {
    expect(() => parseJson(bad, '--input')).toThrow(place);
  });

  it.each([
    [{ type: 'boolean' }, 'Yes', true],
    [{ type: 'string' }, 'no', 'no'],
    [{ type: 'string' }, '42', '42'],
    [{ type: 'integer' }, '42', 42],
    [{ anyOf: [{ type: 'boolean' }, { type: 'object' }] }, '{"to": "a"}', { to: 'a' }],
    [{ anyOf: [{ type: 'boolean' }, { type: 'string' }] }, '007', '007'],
  ])('reads an answer by the schema %j: %s', (schema, typed, value) => {
    expect(readAnswer({ id: 'q', node: 'q', prompt: '', askedAt: new Date(), schema }, typed)).toEqual(value);
  });
});
