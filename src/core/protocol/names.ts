export const DEFAULT_TASK_QUEUE = 'perdure';

/** Signals, updates and queries. `answer`, `state` and `questions` are public; the others serve Perdure's client. */
export const ANSWER = 'answer';
export const STATE = 'state';
export const QUESTIONS = 'questions';
export const PAUSE = 'pause';
export const CONTINUE = 'continue';
export const EDIT = 'perdure.edit';
export const STATE_PAGE = 'perdure.state';
export const JOURNAL_PAGE = 'perdure.journal';
export const SKIP = 'perdure.skip';
export const ROOM = 'perdure.room';
export const TAKE = 'perdure.take';
export const NEWS = 'perdure.news';
export const MESSAGE = 'perdure.message';
export const CANCEL_TURN = 'perdure.cancelTurn';
export const RESUME_TURN = 'perdure.resumeTurn';
export const STEER = 'perdure.steer';

/** Activities that run no user code, and that every worker serves. */
export const OFFLOAD = '__stash__';
export const NOTE = '__note__';
export const FETCH = '__fetch__';
export const READ = '__read__';
export const INHERIT = '__inherit__';

/** Begins the id of an activity that is not Perdure's, whose input and result are no request and no entry. */
export const EXTERNAL_ACTIVITY = 'external:';
/** Marks an error, or a payload, as not to be encrypted. */
export const IN_THE_CLEAR = 'perdure-in-the-clear';

/** Stand where a node's name does, in the activity types of a graph's own code. */
export const REDUCERS = '__reducers__';
export const EDITS = '__edit__';

/** The key, in a run's data, of the span that its work hangs under. */
export const TRACE = 'perdure.trace';

/** Ends the workflow type of a graph's threads. */
export const THREAD = '.__thread__';
/** Ends the type of the workflows that deliver the notices of a graph's runs. */
export const NOTICE = '.__notice__';

/** The workflow type of a key's mailbox, and how its id begins. */
export const MAILBOX = 'perdure.__mailbox__';
export const MAILBOX_PREFIX = 'perdure.mailbox:';

/** A global that a worker with Worker Versioning sets in the sandbox. */
export const VERSIONED = '__perdureVersioned';
/** A global that the test environment's workers set in the sandbox, without which no run lets its clock be moved. */
export const SKIPPABLE = '__perdureSkippable';
/** A global that a worker with an encryption key sets in the sandbox. */
export const ENCRYPTED = '__perdureEncrypted';
