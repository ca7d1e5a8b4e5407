# On Debian: apt-get install gcc make libzmq3-dev libmsgpack-dev
CFLAGS = -std=c11 -O2 -Wall -Wextra
LDLIBS = -lzmq -lmsgpackc

robot: robot.c
