import type { PerdureError } from '../../base/errors/perdure-error.ts';
import { bytesOf } from '../../base/values/size.ts';
import type { Wire } from '../../base/values/wire.ts';
import type { Request } from '../../core/protocol/request.ts';
import type { Limits } from '../../core/size/limits.ts';
import type { ChunkItem } from '../../core/steps/chunks.ts';
import { type JournalItem, type Recorded, readJournal, type StepItem } from '../../core/waits/journal.ts';

/** How a running node reaches the journal that its workflow keeps. */
export interface JournalLink {
  /** Gives the journal's pages. A retry first shuts out the attempt before it. */
  fetch(): Promise<Wire[]>;
  /** Settles if no later attempt can have begun. */
  requireLease(): Promise<void>;
  /** Moves a large value of a step to the blob store. */
  shrink(step: StepItem): Promise<StepItem>;
  /** Settles once the steps are in history, and known to count. */
  send(steps: StepItem[], undo: ChunkItem | undefined): Promise<void>;
}

/** The most that one signal holds, unless one step is larger. */
const BATCH_BYTES = 512 * 1024;
const FEWEST_STEPS = 8;

interface Unsent {
  step: StepItem;
  bytes: number;
  settle: [resolve: () => void, reject: (error: unknown) => void];
}

/** A task's journal as one attempt knows it. It is read when the first step or wait asks, so other nodes pay nothing. */
export class TaskJournal {
  /** With no link, as in a local node, the new steps are kept here and go with the result. */
  readonly held: StepItem[] = [];
  /** Set when the workflow could not be reached. The attempt is then lost, whatever user code makes of that. */
  failure?: PerdureError;
  /** What undoing the node needs if it never finishes. It goes with the first steps. */
  undo?: ChunkItem;
  /** How long the journal was when it was read. */
  length = 0;
  readonly #request: Request;
  readonly #limits: Limits;
  readonly #link?: JournalLink;
  #reading?: Promise<Map<string, Recorded>>;
  #recorded = new Map<string, Recorded>();
  #unsent: Unsent[] = [];
  #sending = false;
  #begun = 0;
  #running = 0;
  /** Each tells a step that is past the pass's share whether it may begin after all. */
  readonly #queued: ((may: boolean) => void)[] = [];
  #added = 0;
  #bytes = 0;

  constructor(request: Request, limits: Limits, link?: JournalLink) {
    this.#request = request;
    this.#limits = limits;
    this.#link = link;
  }

  /** By name: all that is known to be recorded. It is empty until the journal has been read. */
  get recorded(): ReadonlyMap<string, Recorded> {
    return this.#recorded;
  }

  read(): Promise<ReadonlyMap<string, Recorded>> {
    this.#reading ??= (async () => {
      const pages =
        (await this.#link?.fetch().catch((error) => this.#fail(error))) ?? this.#request.journal?.pages ?? [];
      const items = pages.flat() as JournalItem[];
      this.length = items.length;
      this.#recorded = readJournal(items);
      return this.#recorded;
    })();
    return this.#reading;
  }

  /**
   * Counts a step that is about to run, unless this pass has used its share of the room in history. A run cannot continue
   * as new while a node is running, so a long loop of steps must pause for that now and then. While others
   * are running it does not say no, since one of those may leave its place.
   */
  mayBeginStep(): boolean | Promise<boolean> {
    const { partEvents, partBytes } = this.#limits;
    const { width = 1 } = this.#request;
    const full = this.#begun >= Math.max(FEWEST_STEPS, partEvents / 4 / width) || this.#bytes > partBytes / width;
    if (this.#link && full) return this.#running > 0 && new Promise((resolve) => this.#queued.push(resolve));
    this.#begun++;
    this.#running++;
    return true;
  }

  /** A step that threw takes no room. If it counted, those that always throw would keep all later ones from ever running. */
  endStep(recorded: boolean): void {
    const next = recorded ? undefined : this.#queued.shift();
    if (next) return void next(true);
    if (!recorded) this.#begun--;
    if (--this.#running === 0) for (const tell of this.#queued.splice(0)) tell(false);
  }

  /** A worker that was frozen between two steps must not begin one that a later attempt has recorded since. */
  async requireLease(): Promise<void> {
    await this.#link?.requireLease().catch((error) => this.#fail(error));
  }

  /** Records a step. Steps that end while others are on their way share the next signal. */
  async add(step: StepItem): Promise<Recorded> {
    const link = this.#link;
    if (link) {
      const small = await link.shrink(step);
      const bytes = bytesOf(small);
      this.#bytes += bytes;
      await new Promise<void>((...settle) => {
        this.#unsent.push({ step: small, bytes, settle });
        if (!this.#sending) void this.#sendAll(link);
      });
    } else this.held.push(step);
    const recorded = { item: step, order: this.length + this.#added++ };
    this.#recorded.set(step.name, recorded);
    return recorded;
  }

  async #sendAll(link: JournalLink): Promise<void> {
    this.#sending = true;
    while (this.#unsent.length > 0) {
      let bytes = 0;
      const end = this.#unsent.findIndex((one, index) => {
        bytes += one.bytes;
        return index > 0 && bytes > BATCH_BYTES;
      });
      const batch = this.#unsent.splice(0, end < 0 ? this.#unsent.length : end);
      try {
        if (this.failure) throw this.failure;
        const steps = batch.map(({ step }) => step);
        await link.send(steps, this.undo).catch((error) => this.#fail(error));
        this.undo = undefined;
        for (const { settle } of batch) settle[0]();
      } catch (error) {
        for (const { settle } of batch) settle[1](error);
      }
    }
    this.#sending = false;
  }

  #fail(error: PerdureError): never {
    this.failure ??= error;
    throw error;
  }
}
