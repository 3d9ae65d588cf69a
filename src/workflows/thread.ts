import {
  allHandlersFinished,
  CancellationScope,
  condition,
  continueAsNew,
  defineQuery,
  defineSignal,
  defineUpdate,
  setHandler,
  TemporalFailure,
  workflowInfo,
} from '@temporalio/workflow';
import { errorToData } from '../base/errors/error-data.ts';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { bytesOf } from '../base/values/size.ts';
import type { Wire } from '../base/values/wire.ts';
import { refusing } from '../core/protocol/failure.ts';
import { priorityFor, runMemo, tenantOf } from '../core/protocol/labels.ts';
import type { Launch, ThreadState } from '../core/protocol/launch.ts';
import { type ThreadMessage, type ThreadSnapshot, type TurnResult, turnId } from '../core/protocol/messages.ts';
import { CANCEL_TURN, MESSAGE, NEWS, STATE, THREAD } from '../core/protocol/names.ts';
import { DEFAULT_LIMITS, type Limits, MAX_PAYLOAD } from '../core/size/limits.ts';
import { shrink, tooLarge } from '../core/size/shrink.ts';
import { Children } from './children/children.ts';
import { Meter } from './history/meter.ts';
import { offloadFor } from './history/offload.ts';
import { isFormat2 } from './released.ts';

/** The state passes to each turn and back, so all but its latest changes stay in the blob store. */
const STATE_BUDGET = 4096;
/** Older repeats are still refused by the turn's own workflow id, for as long as retention keeps that. */
const RECENT_IDS = 1000;

/**
 * The workflow behind every thread. It keeps the state and a queue of messages, and runs each turn as a child, on the
 * plan of the day. It stays open, so retention never takes the state.
 */
export async function keepThread(snapshot: ThreadSnapshot): Promise<never> {
  const thread = new Thread(snapshot);
  for (;;) {
    await condition(() => snapshot.queue.length > 0);
    await thread.takeTurn();
    await thread.continueIfFull();
  }
}

class Thread {
  readonly #snapshot: ThreadSnapshot;
  readonly #meter = new Meter();
  readonly #children = new Children(isFormat2);
  #limits: Limits = DEFAULT_LIMITS;
  #turn?: { id: string; tenant?: string; scope: CancellationScope };
  #revision = 0;

  constructor(snapshot: ThreadSnapshot) {
    this.#snapshot = snapshot;
    setHandler(defineQuery(STATE), () => snapshot.current?.state ?? {}, {
      description: 'The state after the latest turn.',
    });
    setHandler(defineSignal<[ThreadMessage]>(MESSAGE), (message) => this.#receive(message));
    setHandler(defineUpdate<void, [ThreadMessage]>(MESSAGE), (message) => this.#receive(message), {
      validator: (message) => refusing(() => this.#checkFree(message)),
    });
    setHandler(defineSignal<[string]>(CANCEL_TURN), (id) => this.#cancel(id));
    setHandler(defineSignal<[TurnResult]>(NEWS), ({ state, version, limits }) => {
      this.#meter.count(4, 2 * bytesOf(state));
      this.#limits = limits;
      snapshot.current = { state, version, tenantId: this.#turn?.tenant };
    });
  }

  async takeTurn(): Promise<void> {
    const { workflowId, workflowType } = workflowInfo();
    const message = this.#snapshot.queue.shift();
    if (!message) return;
    const { id, taskQueue } = message;
    const [input, launch] = turnArguments(message, this.#stateFor(message));
    const options = {
      taskQueue,
      workflowId: turnId(workflowId, id),
      args: [input, launch],
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      memo: runMemo(tenantOf(launch.context)),
      priority: priorityFor(launch.priority, launch.context),
    } as const;
    this.#meter.count(9, bytesOf(options.args));
    this.#turn = { id, tenant: tenantOf(launch.context), scope: new CancellationScope() };
    try {
      const graph = workflowType.slice(0, -THREAD.length);
      const { scope } = this.#turn;
      const turn = await scope.run(() => this.#children.start(id, graph, { ...options, args: [...options.args] }));
      if (message.interrupted) scope.cancel();
      await turn.result();
    } catch (error) {
      // How a turn ended is for its own handle to tell. The thread goes on.
      if (!(error instanceof TemporalFailure)) throw error;
    }
    this.#turn = undefined;
  }

  async continueIfFull(): Promise<void> {
    while (this.#meter.isFull(this.#limits)) {
      await condition(allHandlersFinished);
      const revision = this.#revision;
      try {
        const snapshot = await shrink(
          this.#snapshot,
          (container, visit) => ({
            ...container,
            queue: container.queue.map((one) => ({ ...one, input: visit(one.input) })),
          }),
          { offload: offloadFor(this.#limits), budget: this.#limits.inlineValue, what: "The thread's queue" },
        );
        if (revision === this.#revision) await continueAsNew(snapshot);
      } catch (error) {
        // A queue that is too long to carry gets shorter with each turn.
        if (error instanceof PerdureError) return;
        throw error;
      }
    }
  }

  /** Another tenant's turn is going to be refused, and its history must not hold the state meanwhile. */
  #stateFor({ launch }: ThreadMessage): ThreadState | undefined {
    const { current } = this.#snapshot;
    return current && current.tenantId !== tenantOf(launch.context) ? { ...current, state: {} } : current;
  }

  #checkFree({ id }: ThreadMessage): void {
    if (this.#snapshot.recent.includes(id) || (!this.#turn && this.#snapshot.queue.length === 0)) return;
    throw new PerdureError(
      'THREAD_BUSY',
      `The thread is busy with another turn. Send again later, or with ifBusy: 'queue' or 'interrupt'.`,
    );
  }

  #receive(message: ThreadMessage): void {
    const snapshot = this.#snapshot;
    this.#meter.count(10, bytesOf(message));
    if (snapshot.recent.includes(message.id)) return;
    this.#revision++;
    snapshot.recent = [...snapshot.recent.slice(1 - RECENT_IDS), message.id];
    snapshot.queue.push(message);
    if (message.ifBusy !== 'interrupt') return;
    const tenant = tenantOf(message.launch.context);
    const [first] = snapshot.queue;
    if (this.#turn) {
      if (this.#turn.tenant === tenant) this.#turn.scope.cancel();
    } else if (first && first !== message && tenantOf(first.launch.context) === tenant) {
      // To its sender that turn is under way. It starts all the same, so that its message reaches the state.
      first.interrupted = true;
    }
  }

  #cancel(id: string): void {
    this.#meter.count(4, 0);
    this.#revision++;
    if (this.#turn?.id === id) this.#turn.scope.cancel();
    for (const message of this.#snapshot.queue) if (message.id === id) message.cancelled = true;
  }
}

/** A turn that cannot run is started with only the reason, so that its handle has an ending to tell. */
function turnArguments(message: ThreadMessage, thread: ThreadState | undefined): [Wire, Launch] {
  const parent = { kind: 'thread', task: message.id, budget: STATE_BUDGET } as const;
  const launch = { ...message.launch, perdure: { data: message.launch.perdure?.data, parent } };
  const whole: [Wire, Launch] = [message.input, { ...launch, perdure: { ...launch.perdure, thread } }];
  const bytes = bytesOf(whole);
  if (!message.cancelled && bytes <= MAX_PAYLOAD) return whole;
  const error = message.cancelled
    ? new PerdureError('CANCELLED', 'The turn was cancelled before it began.')
    : tooLarge("The thread's state with this message", bytes, false);
  return [null, { ...launch, perdure: { ...launch.perdure, refusal: errorToData(error) } }];
}
