/* The implant's application. After setting up the board: fw_boot(); for (;;) fw_round(); */
#ifndef FW_APP_H
#define FW_APP_H

/* Resume from the newest checkpoint, or else start uncalibrated. */
void fw_boot(void);

/* Sleep until the next round; stimulate, sample and forecast; save if it is due; report. */
void fw_round(void);

#endif
