import assert from 'node:assert/strict';
import { formatCount, formatSize, timed } from '../../figures.js';
import { noteOf } from '../../text.js';
import { withRig } from '../rig.js';

const MOST_GROWTH = 12;

export function longThread(scaled) {
  const few = scaled(100);
  const many = few * 10;
  return withRig(async (rig) => {
    const thread = rig.client.thread('chat', 'long');
    const said = [];
    const turns = [];
    let threadId;

    /** Takes turns up to `count`, and gives all that is stored by then: the thread's history, its turns' and the blobs. */
    async function talk(count) {
      while (turns.length < count) {
        const message = noteOf('thread', said.length);
        said.push(message, noteOf(message, said.length + 1));
        const turn = await thread.send({ said: [message] });
        assert.equal((await turn.result()).said.length, said.length);
        turns.push(await rig.history(turn.id));
        threadId = turn.id.replace(/\/[^/]+$/, '');
      }
      const { bytes, executions } = await rig.history(threadId);
      return { executions, bytes: turns.reduce((sum, turn) => sum + turn.bytes, bytes + rig.blobBytes()) };
    }

    const short = await talk(few);
    const { ms, value } = await timed(() => Promise.all([talk(many), rig.killAfter(many / 2)]));
    const [long, killed] = value;
    assert.deepEqual(await thread.state(), { said });
    const repeats = rig.effects.check(many, killed.pid);
    const ratio = long.bytes / short.bytes;
    return {
      ms,
      notes: [
        `${formatCount(few)} turns of 4 KB: ${formatSize(short.bytes)}`,
        `${formatCount(many)} turns: ${formatSize(long.bytes)}, with the thread in ${long.executions} execution(s)`,
        `${ratio.toFixed(1)}× the bytes`,
        `${repeats} task(s) repeated`,
      ],
      missed: ratio > MOST_GROWTH,
    };
  });
}
