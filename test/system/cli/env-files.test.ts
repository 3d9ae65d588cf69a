import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { parseEnv } from '../../../src/apps/cli/input/parse-env.ts';
import { resolveSettings } from '../../../src/platform/connection/resolve-settings.ts';
import { project } from './perdure.ts';

const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');

describe('an env file', () => {
  it.each([
    ['A=1', '1'],
    ['  export A = two words  # note', 'two words'],
    ['A=', ''],
    ['A= # note', ''],
    ['A=pa#ss==', 'pa#ss=='],
    ['A={"a":"#1"}', '{"a":"#1"}'],
    ['A="x # y\\n\\"z\\"" # note', 'x # y\n"z"'],
    ["A='$B \\n'# note", '$B \\n'],
    ['A="one\r\nB=two"', 'one\nB=two'],
    ['A=C:\\new', 'C:\\new'],
  ])('reads %j', (line, value) => {
    expect(parseEnv(`# top\r\n\r\n${line}\r\nZ=last`, '.env')).toEqual({
      variables: new Map(Object.entries({ A: value, Z: 'last' })),
      unread: [],
    });
  });

  it('names the lines that set nothing, and reads the rest', () => {
    expect(parseEnv('stray\nA= "open\nB=2\n', '.env')).toEqual({ variables: new Map([['B', '2']]), unread: [1, 2] });
    expect(() => parseEnv('A=1\nB\0=\0', '.env')).toThrow('.env mixes UTF-8 and UTF-16 from line 2');
  });

  it('is read by the command, under the real environment', async () => {
    const { sh, write } = project();
    write('show.mjs', 'console.error(process.env.A, process.env.B, process.env.C); process.exit(0);');
    write('.env', utf16('A=dot\r\nB=dot\r\nC=dot\r\n'));
    write('one.env', '\ufeffA=one\nB=one\nhunter2');
    write('two.env', 'B=two');
    expect((await sh('B=real perdure diagram show.mjs')).stderr).toBe('dot real dot\n');
    expect((await sh('perdure diagram show.mjs --env-file one.env --env-file two.env')).stderr).toBe(
      'warning: Skipped line 3 of one.env. Write NAME=value, and close each quote.\none two undefined\n',
    );
  });

  it('is not looked for in a folder of that name', async () => {
    const { sh, write, folder } = project();
    write('show.mjs', 'process.exit(0);');
    mkdirSync(join(folder, '.env'));
    expect(await sh('perdure diagram show.mjs')).toEqual({ code: 0, stdout: '', stderr: '' });
  });
});

describe('temporal.toml', () => {
  const TOML = '[profile.default]\r\nnamespace = "büro"\r\n';
  it.each([
    ['a byte-order mark', `\ufeff${TOML}`, 'büro'],
    ['UTF-16', utf16(TOML), 'büro'],
    ['only a comment', '# none yet\n', 'default'],
  ])('may have %s', (_name, content, namespace) => {
    const { write, folder } = project();
    write('temporal.toml', content);
    vi.stubEnv('TEMPORAL_CONFIG_FILE', join(folder, 'temporal.toml'));
    vi.stubEnv('TEMPORAL_NAMESPACE', '');
    expect(resolveSettings({}).namespace).toBe(namespace);
  });
});
