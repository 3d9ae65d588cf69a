import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { useCluster } from '../../support/cluster.ts';
import { project } from './perdure.ts';

const cluster = useCluster();
const hasScript = spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout?.includes('util-linux');

function setUp() {
  const made = project({ address: cluster.server.address });
  return { ...made, run: `perdure run all.ts --task-queue ${made.queue}` };
}

describe('perdure run', () => {
  it('outlives Ctrl-C on the embedded server, and is picked up by the command that it prints', async () => {
    const { start, sh } = project({ type: 'commonjs' });
    const first = start(
      String.raw`perdure run all.ts --graph interview --id "it's \$1" --input '{"topic":"a\u001b[2J\u009b"}'`,
    );
    await first.shows('approve-2 no');
    expect(await sh(/perdure answer .* yes/.exec(first.seen.stderr)[0])).toMatchObject({ code: 0 });
    await first.shows('colour-3 blue');
    first.child.kill('SIGINT');
    const { code, stdout, stderr } = await first.ended;
    expect({ code, stdout }).toEqual({ code: 130, stdout: '' });
    expect(stderr).toMatch(/http:\/\/127\.0\.0\.1:\d+\/namespaces\/default\/workflows\/it/);
    expect(stderr).toContain('· draft info: drafting topic=');
    expect(stderr).toContain(String.raw`│ About a\u001b[2J\u009b.`);
    expect(stderr.replaceAll('\n', '')).not.toMatch(/\p{Cc}|"level":/u);

    const second = start(/perdure run .*/.exec(stderr)[0]);
    await second.shows('colour-3 blue');
    await sh(/perdure answer .* blue/.exec(second.seen.stderr)[0]);
    await second.shows('size-4 VALUE');
    await sh(`echo '{"width": 3}' | perdure answer "it's \\$1" -`);
    const end = await second.ended;
    expect(end.code).toBe(0);
    expect(JSON.parse(end.stdout)).toEqual({ topic: 'a\u001b[2J\u009b', answers: [true, 'blue', { width: 3 }] });
    expect(end.stderr).not.toMatch(/approve-2 yes|drafting/);
  });

  it.skipIf(!hasScript)('asks at a terminal, again after a refusal, and notices an answer from elsewhere', async () => {
    const { atTerminal, sh, run } = setUp();
    const { child, shows, ended } = atTerminal(`${run} --graph interview --id asked --input '{"topic":"cats"}'`);
    await shows('y/n > ');
    await shows('"topic": "cats"');
    child.stdin.write('maybe\r');
    await shows('expected boolean');
    child.stdin.write('n\r');
    await shows('1-2 > ');
    await shows('like a brick');
    child.stdin.write('2\r');
    await shows('JSON > ');
    await sh(`perdure answer asked '{"width": 7}' --comment 'from afar'`);
    const { code, stdout } = await ended;
    expect(code).toBe(0);
    expect(stdout).toContain('answered {"width":7} (from afar)');
    expect(JSON.parse(stdout.slice(stdout.lastIndexOf('\n{'))).answers).toEqual([false, 'blue', { width: 7 }]);
  });

  it.skipIf(!hasScript)(
    'shows a question that changes under its prompt, and drops a line meant for the old one',
    async () => {
      const { atTerminal, run } = setUp();
      const { child, seen, shows, ended } = atTerminal(`${run} --graph payment --id revised --input '{"amount":10}'`);
      await shows('y/n > ');
      await (await cluster.queue()).client.run('revised').updateState({ amount: 9000 });
      await shows('The question has changed.');
      expect(seen.stdout).toMatch(/approve-1 \(revision 2\)\s+Pay 9000\?/);
      child.stdin.write('y\r');
      await expect.poll(() => seen.stdout).toMatch(/has changed[\s\S]*y\/n > /);
      child.stdin.write('n\r');
      expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining('"paid": 0') });
    },
  );

  it('prints commands that hold for one revision, and shows a pending pause that resume withdraws', async () => {
    const { start, sh, run } = setUp();
    const { seen, shows, ended } = start(`${run} --graph payment --id pasted --input '{"amount":10}'`);
    await shows('approve-1 no');
    await sh(`perdure edit pasted --update '{"amount":9000}'`);
    await shows('approve-1 no --revision 2');
    const [old, current] = seen.stderr.match(/perdure answer .* yes.*/g);
    expect(await sh(old)).toMatchObject({ code: 5, stderr: expect.stringContaining('is at revision 2') });

    const late = start('perdure resume pasted --wait');
    await late.shows('approve-1 no --revision 2');
    expect(late.seen.stderr).not.toContain('--revision 1');

    await sh('perdure pause pasted');
    const { stdout } = await sh('perdure status pasted');
    expect(stdout).toMatch(/Status +waiting, pause requested/);
    await sh(/To withdraw that: (.*)/.exec(stdout)[1]);
    expect((await sh('perdure status pasted')).stdout).not.toContain('pause');

    expect((await sh(current)).code).toBe(0);
    expect(JSON.parse((await ended).stdout).paid).toBe(9000);
  });

  it.skipIf(!hasScript)('takes Ctrl-C at a prompt', async () => {
    const { atTerminal, run } = setUp();
    const { child, shows, ended } = atTerminal(`${run} --graph interview --id left --input '{"topic":"cats"}'`);
    await shows('y/n > ');
    child.stdin.write('\x03');
    expect(await ended).toMatchObject({ code: 130, stdout: expect.stringContaining('perdure run all.ts --id left') });
  });

  it("fails with the place in the node's code, and status tells the rest", async () => {
    const { sh, run } = setUp();
    const { code, stderr } = await sh(`${run} --graph broken --id declined`);
    expect(code).toBe(1);
    expect(stderr).toMatch(/error: Node "charge" failed: card declined\n {2}at all\.ts:\d+\n$/);
    const { stdout } = await sh('perdure status declined');
    expect(stdout).toMatch(/2 +charge +failed +2 /);
    expect(stdout).toMatch(/broken\.reserve +undone/);
  });

  it('reads and prints the values that JSON lacks', async () => {
    const { sh, run } = setUp();
    const at = { $perdure: 'date', value: '2020-01-02T00:00:00.000Z' };
    const { stdout } = await sh(`echo '${JSON.stringify({ at })}' | ${run} --graph exotic --input - --json`);
    const rest = [
      { $perdure: 'map', value: [['a', { $perdure: 'bigint', value: '1' }]] },
      { $perdure: 'set', value: [2] },
      { $perdure: 'bytes', value: 'AQI=' },
    ];
    expect(JSON.parse(stdout)).toMatchObject({ status: 'completed', result: { at, rest } });
  });

  it('exits with 6 when its run is cancelled from elsewhere', async () => {
    const { start, sh, run } = setUp();
    const { shows, ended } = start(`${run} --graph interview --id unwanted --input '{"topic":"x"}' --json`);
    await shows('approve-2 no');
    expect((await sh('perdure cancel unwanted')).code).toBe(0);
    const { code, stdout } = await ended;
    expect([code, JSON.parse(stdout).error.code]).toEqual([6, 'CANCELLED']);
  });
});
