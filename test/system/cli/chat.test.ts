import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { calls, failure, mockProvider, type Reply } from '../../support/aimock.ts';
import { useCluster } from '../../support/cluster.ts';
import { project } from './perdure.ts';

const cluster = useCluster();
const hasScript = spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout?.includes('util-linux');
const lookUp = calls('look_up_order', { orderId: '1001' });
const refund = calls('refund_order', { orderId: '1001', reason: 'broken' });

/** The support example, on a mock that gives these replies. */
async function setUp(...replies: Reply[]) {
  const { url, requests } = await mockProvider(...replies);
  const made = project({ address: cluster.server.address });
  made.write('agent.ts', readFileSync(new URL('../../../examples/support/agent.ts', import.meta.url)));
  const env = `env PERDURE_MODEL=mock PERDURE_MODEL_URL=${url}`;
  const sent = (index: number): string[] => requests.at(index).body.messages.map(({ content }) => content);
  return { ...made, sent, env, chat: `${env} perdure chat agent.ts --task-queue ${made.queue}` };
}

describe('perdure chat', () => {
  it('takes messages and approvals from a pipe, prints only answers, and picks the thread up again', async () => {
    const { sh, write, chat, env, sent } = await setUp(
      lookUp,
      refund,
      { content: 'Half of an answer that is cut off.', fault: { events: 4, how: 'end' } },
      { content: 'Refunded.\u001b[2J' },
      lookUp,
      { content: 'You are welcome.' },
      failure(400, 'Not today.'),
      { content: 'Bye.' },
    );
    write('script.txt', '\ufeffMy lamp is broken.\r\n\r\nY\r\nThanks');
    const first = await sh(`${chat} < script.txt`);
    expect(first).toMatchObject({ code: 0, stdout: 'Refunded.\\u001b[2J\nYou are welcome.\n' });
    expect(first.stderr).toContain('→ look_up_order {"orderId":"1001"}');
    expect(first.stderr).toContain('✓ refund_order done');
    expect(sent(0).at(-1)).toBe('My lamp is broken.');
    expect(sent(5).at(-1)).toContain('"reason":"broken"');

    write('script.txt', Buffer.from('\ufeffGrüße\r\nAgain\r\n', 'utf16le'));
    const second = await sh(`${env} ${/perdure chat .*/.exec(first.stderr)[0]} --json < script.txt`);
    expect(second.code).toBe(1);
    expect(
      second.stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { status: 'failed', error: { code: 'MODEL_REFUSED' } },
      { status: 'completed', answer: 'Bye.' },
    ]);
    expect(sent(-1)).toEqual(expect.arrayContaining(['My lamp is broken.', 'Grüße', 'Again']));
  });

  it('keeps a piped line that is no answer for the next message', async () => {
    const { start, sh, chat, sent } = await setUp(refund, { content: 'Declined.' }, { content: 'Nine.' });
    const { child, shows, seen, ended } = start(chat);
    child.stdin.end('Refund 1001.\nWhen do you open?\n');
    await shows('Answer with');
    await sh(/perdure answer .*/.exec(seen.stderr)[0].replace('VALUE', 'no'));
    expect(await ended).toMatchObject({ code: 0, stdout: 'Declined.\nNine.\n' });
    expect(sent(-1).at(-1)).toBe('When do you open?');
  });

  it('takes a piped line as the answer to the revision that is on display', async () => {
    const { start, write, queue } = await setUp();
    write(
      'pay.ts',
      `import { START, StateGraph } from 'perdure';
      import { messages } from 'perdure/agents';
      import { z } from 'zod';
      export default new StateGraph('pay', { state: { messages: messages(), amount: z.number().default(10) } })
        .addHumanNode('approve', {
          ask: ({ amount }) => 'Pay ' + amount + '?',
          apply: ({ amount }, word) => ({ messages: [{ role: 'assistant', content: word + ' to ' + amount }] }),
        })
        .addEdge(START, 'approve')
        .compile();`,
    );
    const { child, shows, seen, ended } = start(`perdure chat pay.ts --task-queue ${queue}`);
    child.stdin.write('Pay the bill.\n');
    await shows('Pay 10?');
    await (await cluster.queue()).client
      .run(/^Run (\S+?):?(?: |$)/m.exec(seen.stderr)[1])
      .updateState({ amount: 9000 });
    await shows('Pay 9000?');
    child.stdin.end('No\n');
    expect(await ended).toMatchObject({ code: 0, stdout: 'No to 9000\n' });
  });

  it.skipIf(!hasScript)('asks at a terminal, and again after Ctrl-C', async () => {
    const { atTerminal, chat, sent } = await setUp(refund, { content: 'I may not refund it.' });
    const first = atTerminal(`${chat} --thread ada`);
    await first.shows('> ');
    first.child.stdin.write('Refund 1001.\r');
    await first.shows('y/n or JSON > ');
    first.child.stdin.write('\u0003');
    expect(await first.ended).toMatchObject({ code: 130, stdout: expect.stringContaining('--thread ada') });

    const second = atTerminal(`${chat} --thread ada`);
    await second.shows('y/n or JSON > ');
    second.child.stdin.write('n\r');
    await expect.poll(() => second.seen.stdout).toMatch(/│ I may not refund it\.[\s\S]*> /);
    second.child.stdin.write('\u0004');
    const { code, stdout } = await second.ended;
    expect(code).toBe(0);
    expect(stdout.split('I may not refund it.')).toHaveLength(2);
    expect(sent(1).at(-1)).toContain('rejected');
  });

  it('draws an agent with no model set, and refuses a graph with no messages', async () => {
    const { sh } = await setUp();
    const drawn = await sh('env -u PERDURE_MODEL perdure diagram agent.ts');
    expect(drawn).toMatchObject({ code: 0, stdout: expect.stringContaining('refund_order') });
    const refused = await sh('perdure chat all.ts --graph interview');
    expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('has no "messages"') });
  });
});
