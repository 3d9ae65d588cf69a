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
import { isWireObject, type Wire, type WireObject } from '../base/values/wire.ts';
import { fromFailure, refusing } from '../core/protocol/failure.ts';
import { priorityFor, startMemo, tenantOf } from '../core/protocol/labels.ts';
import type { Launch, ThreadState } from '../core/protocol/launch.ts';
import {
  type Steers,
  type ThreadMessage,
  type ThreadSnapshot,
  type TurnResult,
  turnId,
} from '../core/protocol/messages.ts';
import { CANCEL_TURN, MESSAGE, NEWS, RESUME_TURN, STATE, STEER, THREAD } from '../core/protocol/names.ts';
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

/** Well under what one signal may hold. Later messages wait for a turn of their own. */
const STEERING_BYTES = 512 * 1024;

interface Turn {
  id: string;
  tenant?: string;
  sender: string;
  scope: CancellationScope;
  started?: true;
  /** The ids of the messages that it was last offered to steer it, and of those that it has taken in. */
  offered?: string;
  steered?: string[];
}

class Thread {
  readonly #snapshot: ThreadSnapshot;
  readonly #meter = new Meter();
  readonly #children = new Children(isFormat2);
  #limits: Limits = DEFAULT_LIMITS;
  #turn?: Turn;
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
    setHandler(defineUpdate<void, [ThreadMessage]>(RESUME_TURN), (message) => this.#resume(message), {
      validator: (message) => refusing(() => this.#checkLatest(message)),
    });
    setHandler(defineSignal<[string]>(CANCEL_TURN), (id) => this.#cancel(id));
    setHandler(defineSignal<[TurnResult]>(NEWS), ({ state, version, limits, steered }) => {
      if (this.#turn) this.#turn.steered = steered;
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
      workflowIdReusePolicy: message.resumes ? 'ALLOW_DUPLICATE_FAILED_ONLY' : 'REJECT_DUPLICATE',
      memo: startMemo(launch.context),
      priority: priorityFor(launch.priority, launch.context),
    } as const;
    this.#meter.count(9, bytesOf(options.args));
    const current: Turn = {
      id,
      tenant: tenantOf(launch.context),
      sender: senderOf(message),
      scope: new CancellationScope(),
    };
    this.#turn = current;
    let ending: ThreadMessage['answered'];
    try {
      const graph = workflowType.slice(0, -THREAD.length);
      const { scope } = current;
      const turn = await scope.run(() => this.#children.start(id, graph, { ...options, args: [...options.args] }));
      if (message.interrupted) scope.cancel();
      if (!message.answered) current.started = true;
      this.#offerSteers();
      ending = { result: (await turn.result()) as Wire };
    } catch (error) {
      // How a turn ended is for its own handle to tell. The thread goes on.
      if (!(error instanceof TemporalFailure)) throw error;
      const cancelled = new PerdureError(
        'CANCELLED',
        `Turn "${options.workflowId}", which took this message in, was cancelled.`,
      );
      ending = { error: errorToData(fromFailure(error) ?? cancelled) };
    }
    this.#turn = undefined;
    // The messages that it took in go first, and end as it did.
    if (!current.steered) return;
    const { queue } = this.#snapshot;
    const isSteered = (other: ThreadMessage): boolean => current.steered?.includes(other.id) === true;
    const answered = queue.filter(isSteered).map((other) => ({ ...other, input: null, answered: ending }));
    this.#snapshot.queue = [...answered, ...queue.filter((other) => !isSteered(other))];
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
      `The thread is busy with another turn. Send again later, or with ifBusy: 'queue', 'steer' or 'interrupt'.`,
    );
  }

  /** Only the latest turn can go on, since a later one has built on the state that it left. */
  #checkLatest({ id }: ThreadMessage): void {
    const { queue, recent } = this.#snapshot;
    if (!this.#turn && queue.length === 0 && recent.at(-1) === id) return;
    throw new PerdureError('NOT_RESUMABLE', 'its thread has moved on. Send the thread a message');
  }

  /** It returns once the turn has started, so that its handle no longer finds the failure. */
  async #resume(message: ThreadMessage): Promise<void> {
    this.#meter.count(10, bytesOf(message));
    this.#revision++;
    this.#snapshot.queue.push(message);
    await condition(
      () => !this.#snapshot.queue.includes(message) && (this.#turn?.id !== message.id || !!this.#turn.started),
    );
  }

  /** Tells the running turn which queued messages would steer it. They must be its own sender's, whose rights it has. */
  #offerSteers(): void {
    const turn = this.#turn;
    let bytes = 0;
    const steers: Steers = this.#snapshot.queue
      .filter((message) => message.ifBusy === 'steer' && !message.cancelled && senderOf(message) === turn?.sender)
      .map(({ id, input }) => ({ id, input }))
      .filter((steer) => {
        bytes += bytesOf(steer);
        return bytes <= STEERING_BYTES;
      });
    const ids = steers.map(({ id }) => id).join('\n');
    // To the first release such a message is one to queue.
    if (!turn?.started || ids === (turn.offered ?? '') || !isFormat2()) return;
    turn.offered = ids;
    this.#meter.count(4, bytesOf(steers));
    void this.#children.signal(turn.id, STEER, steers);
  }

  #receive(message: ThreadMessage): void {
    const snapshot = this.#snapshot;
    this.#meter.count(10, bytesOf(message));
    if (snapshot.recent.includes(message.id)) return;
    this.#revision++;
    snapshot.recent = [...snapshot.recent.slice(1 - RECENT_IDS), message.id];
    snapshot.queue.push(message);
    if (message.ifBusy === 'steer') this.#offerSteers();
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
    this.#offerSteers();
  }
}

function senderOf({ launch: { context } }: ThreadMessage): string {
  const { tenantId, userId, permissions } = isWireObject(context) ? context : ({} as WireObject);
  return JSON.stringify([tenantId, userId, permissions]);
}

/** A turn that cannot run is started with only the reason, so that its handle has an ending to tell. */
function turnArguments(message: ThreadMessage, thread: ThreadState | undefined): [Wire, Launch] {
  const parent = { kind: 'thread', task: message.id, budget: STATE_BUDGET } as const;
  if (message.resumes) return [message.input, { ...message.launch, perdure: { ...message.launch.perdure, parent } }];
  const launch = { ...message.launch, perdure: { data: message.launch.perdure?.data, parent } };
  if (message.answered) {
    const { answered } = message;
    const ending = 'error' in answered ? { refusal: answered.error } : { answer: answered, thread };
    return [null, { ...launch, perdure: { ...launch.perdure, ...ending } }];
  }
  const whole: [Wire, Launch] = [message.input, { ...launch, perdure: { ...launch.perdure, thread } }];
  const bytes = bytesOf(whole);
  if (!message.cancelled && bytes <= MAX_PAYLOAD) return whole;
  const error = message.cancelled
    ? new PerdureError('CANCELLED', 'The turn was cancelled before it began.')
    : tooLarge("The thread's state with this message", bytes, false);
  return [null, { ...launch, perdure: { ...launch.perdure, refusal: errorToData(error) } }];
}
