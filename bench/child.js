import { fork } from 'node:child_process';
import { once } from 'node:events';

/**
 * Starts a script that calls `answerParent`, and waits until it is ready. It takes one request at a time.
 *
 * @param {URL} script
 */
export async function startChild(script, settings) {
  const child = fork(script, [JSON.stringify(settings)], { stdio: ['ignore', 2, 2, 'ipc'] });
  const exited = once(child, 'exit');
  const died = exited.then(([code, signal]) => [{ error: `${script} ended with ${signal ?? code}.` }]);

  async function reply() {
    const [{ error, value }] = await Promise.race([once(child, 'message'), died]);
    if (error) throw new Error(error);
    return value;
  }

  await reply();
  return {
    pid: child.pid,
    ask(request) {
      child.send(request);
      return reply();
    },
    async kill() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}

export function settingsFromParent() {
  return JSON.parse(process.argv[2]);
}

/** Says that this process is ready, and answers requests. It ends when its parent does. */
export function answerParent(handle = () => null) {
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  process.on('message', async (request) => {
    try {
      process.send({ value: await handle(request) });
    } catch (error) {
      process.send({ error: error.stack });
    }
  });
  process.send({});
}
