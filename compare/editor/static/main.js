// The editor's page. It draws what the server says and passes on what the planner does; it holds no
// rule of the problem. The shapes that the two exchange are in ../page.d.ts.

import { keepInStep } from "./actions.js";
import { mountAdding } from "./adding.js";
import { mountFilters } from "./filters.js";
import { mountFrame } from "./frame.js";
import { mountGantt } from "./gantt.js";
import { mountKeyboard } from "./keyboard.js";
import { mountLists } from "./lists.js";
import { mountNames } from "./names.js";
import { mountPanels } from "./panels.js";
import { mountPointer } from "./pointer.js";
import { followQuestions } from "./questions.js";
import { mountSelection } from "./selection.js";
import { mountSolving } from "./solving.js";
import { fitsLayout, store } from "./store.js";
import { mountTimeline } from "./timeline.js";
import { mountVerdict } from "./verdict.js";

// The views are drawn in this order. The first two settle what the others read.
followQuestions();
mountFilters();
mountFrame();
mountNames();
mountTimeline();
mountPanels();
mountGantt();
mountVerdict();
mountSelection();
mountLists();
mountSolving();
mountPointer();
mountKeyboard();
mountAdding();
keepInStep();
fitsLayout(store.state); // another tab may have added a task while this one loaded
