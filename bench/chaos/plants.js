/** For each promise, a fault that breaks it, to show that the ledger notices. */
export const PLANTS = {
  /** A node's writes are dropped. */
  results: {
    middleware: [{ onNode: async (call, next) => (call.ctx.node === 'join' ? next().then(() => ({})) : next()) }],
  },
  /** A thread's first message is acknowledged, and never sent. */
  messages: {
    client: (client) => ({
      ...client,
      thread(...args) {
        const thread = client.thread(...args);
        const dropped = { id: 'dropped', result: async () => {} };
        return {
          ...thread,
          send: async (input, options) => (options.id === '0' ? dropped : thread.send(input, options)),
        };
      },
    }),
  },
  /** A signal that is sent by key loses its id, so its repeat counts too. */
  signals: {
    client: (client) => ({ ...client, signal: (name, data, { key }) => client.signal(name, data, { key }) }),
  },
  /** A node's code runs once more, when the run's next node begins in the same process. */
  reruns: {
    witness(witness) {
      const previous = new Map();
      return (task, ctx) => {
        previous.get(ctx.runId)?.();
        previous.set(ctx.runId, () => witness(task, { ...ctx, annotate() {} }));
        witness(task, ctx);
      };
    },
  },
  /** A step is plain code, and so runs in every pass. */
  steps: {
    lend: (ctx) => ({ ...ctx, step: (name, work) => work({ idempotencyKey: `${ctx.idempotencyKey} ${name}` }) }),
  },
  /** A sleep lasts a millisecond. */
  sleeps: { lend: (ctx) => ({ ...ctx, sleep: (name) => ctx.sleep(name, 1) }) },
  /** The key changes with the attempt, and a node fails once after its effect. */
  effects: {
    witness: (witness) => (task, ctx) => {
      witness(task, ctx, `${ctx.idempotencyKey} ${ctx.attempt}`);
      if (task === 'join' && ctx.attempt === 1) throw new Error('The reply was lost.');
    },
  },
  /** The histories meet an interpreter that schedules other work. */
  replays: {
    bundle(code) {
      const planted = code.replace('local: terms.local, localBatch', 'local: false, localBatch');
      if (planted === code) throw new Error('The interpreter no longer has the text that this plant replaces.');
      return planted;
    },
  },
};
