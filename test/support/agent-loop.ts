import { runNode } from 'perdure/testing';

/**
 * Runs one request of an agent with no server, a node at a time, and gives the state that it ends or fails with. Calls
 * run one after another, so what depends on running at once belongs in the engine tier.
 *
 * @param stops Asked before each node. `true` ends the request there, as a cancel does.
 */
export async function runAgent(agent, given, stops = (_node: string) => false) {
  let state = given;
  const tasks: { node: string; input?: unknown }[] = [{ node: 'start' }];
  try {
    for (let task = tasks.shift(); task; task = tasks.shift()) {
      if (stops(task.node)) return { state, stopped: true };
      const ran = await ('input' in task
        ? runNode(agent, task.node, task.input, { state })
        : runNode(agent, task.node, state));
      state = ran.state;
      tasks.unshift(...ran.sends);
      tasks.push(...ran.next.map((node) => ({ node })));
    }
    return { state };
  } catch (error) {
    return { state, error };
  }
}

/** A state with one more message from the user, as a thread's next turn has it. */
export const adding = (state, content: string, more = {}) => ({
  ...state,
  messages: [...(state.messages ?? []), { role: 'user', content, ...more }],
});
