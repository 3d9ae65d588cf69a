import { linkSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { command, send } from 'perdure';
import { expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { Corrections } from '../../../src/apps/cli/extract/corrections.ts';
import { FileProgress } from '../../../src/apps/cli/extract/file-progress.ts';
import { findFiles } from '../../../src/apps/cli/extract/find-files.ts';
import { csv } from '../../../src/apps/cli/extract/formats.ts';
import { loadSchema } from '../../../src/apps/cli/extract/load-schema.ts';
import { checkOutput, writeOutput } from '../../../src/apps/cli/extract/output-file.ts';
import { invoiceSchema } from '../../../src/kits/documents/invoice-schema.ts';
import { Outline } from '../../../src/kits/documents/outline.ts';
import { failure, mockProvider } from '../../support/aimock.ts';
import { useCluster } from '../../support/cluster.ts';
import { AMBIGUOUS, INVOICE, pdfWith } from '../documents/extract-fixtures.ts';
import { project, ROOT } from './perdure.ts';

const cluster = useCluster();
const rowsOf = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test('a batch lets a bad file fail alone, leaves questions open, and takes their answers when run again', async () => {
  const { folder, write, sh, atTerminal } = project(cluster.server);
  write('a.pdf', pdfWith(INVOICE));
  write('b.pdf', '%PDF-1.4 and no more');
  write('c.pdf', pdfWith(AMBIGUOUS));
  write('d.pdf', pdfWith(AMBIGUOUS.with(1, 'Invoice number: QL-18')));
  write('twin', pdfWith(INVOICE));
  write('s.json', JSON.stringify(z.toJSONSchema(invoiceSchema.omit({ vendor: true }))));
  const first = await sh("perdure extract '*.pdf' gone.pdf twin --schema s.json --no-model");
  const rows = rowsOf(first.stdout);
  expect(first.code).toBe(1);
  expect(rows).toMatchObject([
    { file: 'a.pdf', status: 'checked', method: 'rules', value: { total: 1481.4 } },
    { file: 'b.pdf', status: 'failed', error: { message: expect.stringContaining('damaged') } },
    { file: 'c.pdf', status: 'needs-review', value: { total: 1481.4 }, doubts: [{ field: 'date' }] },
    { file: 'd.pdf', status: 'needs-review', command: expect.stringContaining('perdure answer') },
    { file: 'gone.pdf', status: 'failed', error: { message: expect.stringContaining('does not exist') } },
    { file: 'twin', status: 'checked', id: rows[0].id },
  ]);
  expect(first.stderr).toContain('twin: checked, a copy of a.pdf');

  const [, , id, questionId] = rows[2].command.split(' ');
  await (await cluster.queue()).client.run(id).answer(questionId, false, { wait: 0 });
  write('renamed.pdf', pdfWith(INVOICE));
  const second = atTerminal('perdure extract renamed.pdf c.pdf d.pdf --schema s.json --no-model --output out.csv');
  await second.shows('? d.pdf\r\n');
  for (const [line, reply] of [
    ['date=soon', 'Noted'],
    ['y', 'Invalid ISO date'],
    ['date = 2025-03-04', 'Noted'],
    ['y', 'Wrote'],
  ]) {
    await expect.poll(() => second.seen.stdout).toMatch(/> \S*$/);
    second.seen.stdout = second.seen.stdout.replace(/> \S*$/, '').replace(reply, '');
    second.child.stdin.write(`${line}\r`);
    await second.shows(reply);
  }
  expect(await second.ended).toMatchObject({ code: 0, stdout: expect.stringContaining('checked, done earlier') });
  expect(readFileSync(join(folder, 'out.csv'), 'utf8').split('\r\n')).toEqual([
    '\ufefffile,status,number,date,dueDate,currency,net,tax,total,doubts,error,method,id,command',
    `renamed.pdf,checked,QL-17,2025-03-14,,GBP,1234.5,246.9,1481.4,,,rules,${rows[0].id},`,
    expect.stringMatching(/^c.pdf,rejected,/),
    expect.stringMatching(/^d.pdf,accepted,QL-18,2025-03-04,/),
    '',
  ]);
});

test('a review whose question changes shows the new one, and drops the corrections and the line meant for the old', async () => {
  const { write, sh, atTerminal } = project(cluster.server);
  write('a.pdf', pdfWith(AMBIGUOUS.with(1, 'Invoice number: QL-19')));
  const extract = 'perdure extract a.pdf --no-model';
  const [{ id, command }] = rowsOf((await sh(extract)).stdout);
  expect(command).toContain('VALUE --revision 1');
  const run = (await cluster.queue()).client.run(id);
  const { child, seen, shows, ended } = atTerminal(extract);
  await shows('  > ');
  child.stdin.write('number=OLD\r');
  await shows('Noted');
  await run.updateState({ doubts: [{ message: 'Is it a copy?' }] });
  await shows('The question has changed.');
  expect(seen.stdout).toContain('! Is it a copy?');
  child.stdin.write('n\r');
  await expect.poll(() => seen.stdout).toMatch(/has changed[\s\S]* {2}> /);
  child.stdin.write('y\r');
  expect((await ended).code).toBe(0);
  expect(await run.result()).toMatchObject({ status: 'accepted', value: { number: 'QL-19' } });
});

test('an interrupted batch goes on with no finished model call made again', async () => {
  const { folder, write, start } = project(cluster.server);
  const answer = { content: '{"goods": ["Storm lantern", "Cotton wick"]}' };
  const { url, requests } = await mockProvider(
    answer,
    failure(503, 'busy'),
    { ...answer, fault: { events: 1, how: 'stall' } },
    answer,
  );
  write('a.pdf', pdfWith(INVOICE));
  write('goods.ts', "import { z } from 'zod';\nexport const goods = z.object({ goods: z.array(z.string()) });");
  const line = `PERDURE_MODEL_URL=${url} exec perdure extract a.pdf --schema goods.ts --model tiny --output out.jsonl`;
  const first = start(line);
  await expect.poll(() => requests.length).toBe(3);
  first.child.kill('SIGINT');
  expect(await first.ended).toMatchObject({ code: 130, stderr: expect.stringContaining('The same command goes on') });
  expect(first.seen.stderr).toMatch(/↻ a.pdf: attempt 1 of refine failed.*busy/);
  expect(readdirSync(folder).filter((name) => name.includes('out'))).toEqual([]);

  expect((await start(line).ended).code).toBe(0);
  expect(rowsOf(readFileSync(join(folder, 'out.jsonl'), 'utf8'))).toMatchObject([
    { status: 'checked', method: 'model', fields: { 'goods[1]': { line: 5 } }, usage: { modelCalls: 2 } },
  ]);
  expect(requests.map(({ body }) => body.messages.length)).toEqual([2, 4, 4, 4]);
  expect(requests[0].body.response_format.json_schema.schema.properties.goods.anyOf).toContainEqual({ type: 'null' });
});

test('a slow file tells how far it has come, and a quick one does not', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const lines = [];
  const progress = new FileProgress((line) => lines.push(line));
  const after = (ms: number, node: string, input: object, result?: unknown) => {
    vi.advanceTimersByTime(ms);
    return progress.onNode({ input, ctx: { runId: 'run', node } }, async () => result);
  };
  await progress.during('run', 'a.pdf', async () => {
    await after(0, 'open', {}, command({ goto: [1, 2, 3].map((page) => send('readPage', { page })) }));
    for (const page of [1, 2, 3]) await after(2000, 'readPage', { page });
    await after(2000, 'refine', { pages: [{ page: 1 }, { page: 2 }] });
  });
  expect(lines).toEqual(['  … a.pdf: read page 2 of 3', '  … a.pdf: refined pages 1 to 2 of 3']);
});

test('folders and patterns give each document once, in the order of a file manager', async () => {
  const { folder, write } = project();
  mkdirSync(join(folder, 'in/deep'), { recursive: true });
  for (const name of ['10.pdf', '9.PDF', '._9.pdf', 'notes.txt', 'deep/a [1].jpg']) write(`in/${name}`, '');
  const found = async (...given: string[]) =>
    (await findFiles(given.map((name) => join(folder, name)))).files.map((file) => relative(join(folder, 'in'), file));
  expect(await found('in', 'in/10.pdf')).toEqual(['9.PDF', '10.pdf', 'deep/a [1].jpg']);
  expect(await found('in/[0-9].pdf', 'in/**/*.jpg')).toEqual(['9.PDF', 'deep/a [1].jpg']);
  expect(await found('in/deep/a [1].jpg')).toEqual(['deep/a [1].jpg']);
  await expect(found('in/*.png')).rejects.toThrow('No file matches');
});

test('a JSON Schema is the same in UTF-16 with CRLF, and an example in its place is refused', async () => {
  const { folder, write } = project();
  const json = { properties: { kind: { type: 'string', inferred: true } }, required: ['kind'] };
  write('a.JSON', Buffer.from(`\ufeff${JSON.stringify(json, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le'));
  write('b.json', '{"total": 12}');
  expect(Outline.of((await loadSchema(join(folder, 'a.JSON'))).schema, 'It').json).toMatchObject(json);
  await expect(loadSchema(join(folder, 'b.json'))).rejects.toThrow('must be the JSON Schema of an object');
});

test.for(['s.ts', 's.mjs', 'S.TS'])('the schema %s needs no project around it', async (name) => {
  const { folder, write } = project();
  rmSync(join(folder, 'node_modules'), { recursive: true });
  const source = `import { z } from 'zod';\r\nexport default z.object({ total: z.number().describe('Größe') });`;
  write(name, Buffer.from(`\ufeff${source}`, name === 's.ts' ? 'utf16le' : 'utf8'));
  expect((await loadSchema(join(folder, name))).schema.shape.total.description).toBe('Größe');
});

test('the invoice example reads a file with no model, and approves it', async () => {
  const { write, sh } = project(cluster.server);
  write('a.pdf', pdfWith(INVOICE));
  const [jiti, main] = ['node_modules/.bin/jiti', 'examples/invoice/main.ts'].map((path) => join(ROOT, path));
  const { code, stdout, stderr } = await sh(`PERDURE_MODEL= INIT_CWD=. "${jiti}" "${main}" a.pdf`);
  expect(stderr).toContain('total: 1481.4  (page 1, line 8)');
  expect({ code, ...JSON.parse(stdout) }).toMatchObject({
    code: 0,
    status: 'accepted',
    method: 'rules',
    value: { number: 'QL-17', date: '2025-03-14', currency: 'GBP', total: 1481.4 },
  });
});

test('the output never replaces an input, and a write that fails leaves the old one', async () => {
  const { folder, write } = project();
  const at = (name: string) => join(folder, name);
  write('scan', 'old');
  linkSync(at('scan'), at('out.csv'));
  await expect(checkOutput(at('out.csv'), [at('scan')])).rejects.toThrow('is one of the inputs');
  await expect(checkOutput(at('a.pdf'), [])).rejects.toThrow('named like a document');
  await expect(checkOutput(at('no/out.csv'), [])).rejects.toThrow('does not exist');
  async function* broken() {
    yield 'new';
    throw new Error('disk full');
  }
  await expect(writeOutput(at('out.csv'), broken())).rejects.toThrow('disk full');
  expect(readFileSync(at('out.csv'), 'utf8')).toBe('old');
  expect(readdirSync(folder).filter((name) => name.endsWith('.tmp'))).toEqual([]);
});

test.for([
  [-12.5, '-12.5', '-12,5'],
  ['-12.50', '-12.50', '-12.50'],
  ['=1+1', "'=1+1", "'=1+1"],
  [' @SUM(A1)', "' @SUM(A1)", "' @SUM(A1)"],
  ['-1+1', "'-1+1", "'-1+1"],
  ['a;=1+1', `"a;'=1+1"`, '"a;=1+1"'],
  ['007', "'007", "'007"],
  ['say "hi",\nAda', '"say ""hi"",\nAda"', '"say ""hi"",\nAda"'],
  [[1, 2], '"[1,2]"', '"[1,2]"'],
])('%j is a safe cell', ([b, withPoint, withComma]) => {
  const outline = Outline.of(z.object({ a: z.object({ b: z.any() }), status: z.string() }), 'It');
  const row = { file: 'f', status: 'checked', value: { a: { b }, status: 'paid' } };
  expect(csv(outline, false).head).toContain('file,status,a.b,value.status,');
  expect(csv(outline, false).line(row)).toBe(`f,checked,${withPoint},paid,,,,,\r\n`);
  expect(csv(outline, true).line(row)).toBe(`f;checked;${withComma};paid;;;;;\r\n`);
});

test('typed corrections reach into lists, and keep text as text', () => {
  const shape = { number: z.string(), note: z.string(), items: z.array(z.object({ amount: z.number() })) };
  const schema = { anyOf: [{ properties: { items: { default: [{ amount: 1 }, { amount: 2 }] } } }] };
  const corrections = new Corrections(Outline.of(z.object(shape), 'It'), { schema });
  for (const line of ['Number=007', 'note=', 'items[1].amount=2,50']) corrections.add(line);
  expect(corrections.answer).toEqual({ number: '007', note: null, items: [{ amount: 1 }, { amount: 2.5 }] });
  expect(() => corrections.add('items[7].amount=1')).toThrow('The next item of that list is [2]');
  expect(() => corrections.add('nmber=1')).toThrow('Did you mean "number"?');
});
