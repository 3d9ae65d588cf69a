import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileTools } from 'perdure/agents';
import { expect, onTestFinished, test } from 'vitest';
import { optionsOf } from '../../../src/kits/agents/tools/tool.ts';

/** A folder for the tools, beside another whose name begins the same. */
function folders(options = {}) {
  const top = fs.mkdtempSync(join(tmpdir(), 'perdure-files-'));
  onTestFinished(() => fs.rmSync(top, { recursive: true }));
  const [inside, outside] = [join(top, 'docs'), join(top, 'docs-private')];
  for (const folder of [inside, outside]) fs.mkdirSync(folder);
  fs.writeFileSync(join(outside, 'kept.txt'), 'kept');
  fs.symlinkSync(inside, join(top, 'alias'));
  const [read, write] = fileTools(join(top, 'alias'), options);
  return { inside, outside, read, write };
}

test('no path or link leads out of the folder', async () => {
  const { inside, outside, read, write } = folders();
  const links = {
    file: join(outside, 'kept.txt'),
    folder: outside,
    up: '..',
    dangling: join(outside, 'new.txt'),
    loop: 'loop',
    hop: 'file',
  };
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, join(inside, name));
  const paths = [
    ...Object.keys(links),
    ...[
      '../docs-private/kept.txt',
      'a/../../docs-private/kept.txt',
      '..\\docs-private\\kept.txt',
      join(outside, 'kept.txt'),
    ],
    ...['folder/kept.txt', 'folder/new/deep.txt', 'up/docs-private/kept.txt', 'dangling/deep.txt', 'a\0b'],
  ];
  for (const path of paths) {
    await expect(read.call({ path }), path).rejects.toMatchObject({ code: 'TOOL_REFUSED' });
    await expect(write.call({ path, text: 'changed' }), path).rejects.toMatchObject({ code: 'TOOL_REFUSED' });
  }
  expect(fs.readdirSync(outside)).toEqual(['kept.txt']);
  expect(fs.readFileSync(join(outside, 'kept.txt'), 'utf8')).toBe('kept');
});

test('a write makes its folders, follows a link that stays inside, and keeps permissions', async () => {
  const { inside, read, write } = folders();
  expect(await write.call({ path: './..a/b/é.txt', text: 'é' })).toBe('Wrote 2 bytes to ./..a/b/é.txt.');
  const file = join(inside, '..a/b/é.txt');
  fs.chmodSync(file, 0o600);
  fs.symlinkSync(file, join(inside, 'short'));
  await write.call({ path: 'short', text: 'two' });
  expect(await read.call({ path: '..a/b/é.txt' })).toBe('two');
  expect(fs.statSync(file).mode & 0o777).toBe(0o600);
});

test('a reader never sees part of a write', async () => {
  const { inside, read, write } = folders();
  const texts = ['a', 'b', 'c', 'd'].map((letter) => letter.repeat(900_000));
  await write.call({ path: 'big', text: texts[0] });
  let done = false;
  const writing = Promise.all(texts.map((text) => write.call({ path: 'big', text }))).finally(() => {
    done = true;
  });
  while (!done) expect(texts.includes(await read.call({ path: 'big' }))).toBe(true);
  await writing;
  expect(fs.readdirSync(inside)).toEqual(['big']);
});

test('a file reads the same however it was saved', async () => {
  const { inside, read } = folders();
  const text = '日本 Grüße\r\n😀';
  for (const marked of [text, `\ufeff${text}`]) {
    for (const bytes of [
      Buffer.from(marked),
      Buffer.from(marked, 'utf16le'),
      Buffer.from(marked, 'utf16le').swap16(),
    ]) {
      fs.writeFileSync(join(inside, 'a'), bytes);
      expect(await read.call({ path: 'a' })).toBe('日本 Grüße\n😀');
    }
  }
});

test("what cannot be done says why, without the folder's path, and loses nothing", async () => {
  const { inside, read, write } = folders({ maxBytes: 10 });
  const files = {
    full: '0123456789',
    over: '0123456789a',
    latin: Buffer.from('Grüße', 'latin1'),
    binary: Buffer.alloc(8),
  };
  for (const [name, bytes] of Object.entries(files)) fs.writeFileSync(join(inside, name), bytes);
  execFileSync('mkfifo', [join(inside, 'pipe')]);
  const reasons = {
    over: 'it is over the limit of 10 bytes',
    latin: 'it is not text in UTF-8 or UTF-16',
    binary: 'it is not text in UTF-8 or UTF-16',
    pipe: 'it is not a file',
    '.': 'it is not a file',
    none: 'there is no such file',
    'full/below': 'a part of its path is not a folder',
  };
  for (const [path, reason] of Object.entries(reasons))
    await expect(read.call({ path })).rejects.toMatchObject({
      code: 'TOOL_FAILED',
      message: `Cannot read "${path}": ${reason}.`,
    });
  await expect(write.call({ path: 'full', text: 'é'.repeat(6) })).rejects.toThrow('over the limit');
  await expect(write.call({ path: '.', text: '' })).rejects.toThrow('not a file');
  expect(await read.call({ path: 'full' })).toBe(files.full);
  await expect(fileTools(join(inside, 'none'))[0].call({ path: 'a' })).rejects.toThrow('Create it');
});

test('writing can be left out, or need approval', () => {
  expect(fileTools('.', { readOnly: true, prefix: 'docs_' }).map(({ name }) => name)).toEqual(['docs_read_file']);
  expect(fileTools('.', { needsApproval: true }).map((one) => optionsOf(one).needsApproval)).toEqual([undefined, true]);
  expect(() => fileTools(undefined)).toThrow('needs "folder"');
});
