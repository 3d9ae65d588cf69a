import { createContext } from 'preact';

/** Whether the caller may edit, fork, pause and resume. Others are not offered what the server would refuse them. */
export const Admin = createContext(false);
